"""Connected components of the voxels' peaks in space and time, and Otsu's cut between them."""

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.grid import Mask


def label_peaks(mask: Mask, peak_volume: Ints) -> Ints:
    """Label the 4-D components of peaks, with all 80 neighbours, from 1 in the order of the rows.

    ``peak_volume`` is -1 for a voxel without a peak, whose label is 0. A voxel has one peak at
    most, so no 4-D array is needed: two peaks touch when their voxels do and their volumes
    differ by at most one.
    """
    padded, cells, offsets = lattice(mask)
    return _flood(np.full(padded, -2, dtype=np.int32), cells, offsets, peak_volume.astype(np.int32))


def lattice(mask: Mask) -> tuple[int, Ints, Ints]:
    """Flatten the grid with a margin: its size, each row's cell and the steps to 26 neighbours."""
    x, y, z = np.add(mask.grid.shape, 2)
    strides = np.array([y * z, z, 1])
    steps = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ strides
    return int(x * y * z), mask.index @ strides + strides.sum(), steps[steps != 0]


@njit(cache=True, nogil=True)
def _flood(waiting: Ints, cells: Ints, offsets: Ints, peak_volume: Ints) -> Ints:
    """Fill from each unlabelled peak. ``waiting`` holds a cell's volume, then -2 less its label."""
    for row in range(len(cells)):
        if peak_volume[row] >= 0:
            waiting[cells[row]] = peak_volume[row]
    labels = np.empty(len(cells), dtype=np.int32)
    stack = np.empty((len(cells), 2), dtype=np.int64)
    n_labels = 0
    for row in range(len(cells)):
        start = cells[row]
        if waiting[start] >= 0:
            n_labels += 1
            stack[0, 0], stack[0, 1] = start, waiting[start]
            waiting[start] = -2 - n_labels
            depth = 1
            while depth:
                depth -= 1
                cell, volume = stack[depth, 0], stack[depth, 1]
                for offset in offsets:
                    if abs(waiting[cell + offset] - volume) <= 1:
                        stack[depth, 0], stack[depth, 1] = cell + offset, waiting[cell + offset]
                        waiting[cell + offset] = -2 - n_labels
                        depth += 1
        labels[row] = -2 - waiting[start]
    return labels


def otsu_cut(values: Floats) -> float:
    """Give the cut that maximises the variance between the values below and above it.

    Every gap between sorted values is tried, so the answer depends on no choice of bins. Where
    the values are all equal the cut is 0, which keeps them.
    """
    ordered = np.sort(values.astype(np.float64))
    if len(ordered) == 0 or ordered[0] == ordered[-1]:
        return 0.0
    n_below = np.arange(1, len(ordered))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (n_below * (len(ordered) - n_below))
    last_below = np.argmax(between)
    return float(ordered[last_below : last_below + 2].mean())
