"""The dynamic program, for many voxels at once.

One series' table cannot be vectorised, as each cell needs the one before. So ``_LANES`` voxels
lie side by side, and the innermost loop takes the same cell of all their tables.
Of equally cheap steps the diagonal wins, then the one that holds the series' volume still.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats
from boldscope.compute.cores import n_cores

_LANES = 64
_ROWS_PER_TASK = 16 * _LANES
_FAR = np.float32(1e30)
_ONE = np.float32(1)


def warp_distances(series: Floats, reference: Floats, band: int) -> Floats:
    """Give each row's cheapest summed absolute difference, divided by that path's length.

    ``series`` is voxels × time. The path stays within ``band`` volumes of the diagonal.
    """
    target = _frozen(reference)

    def task(start: int) -> Floats:
        return _distances(_frozen(series[start : start + _ROWS_PER_TASK]), target, band)

    with ThreadPoolExecutor(n_cores()) as pool:
        return np.concatenate(list(pool.map(task, range(0, len(series), _ROWS_PER_TASK))))


def _frozen(values: Floats) -> Floats:
    """Give one array type for fresh and memory-mapped input, so each kernel compiles once."""
    view = np.ascontiguousarray(values, dtype=np.float32).view()
    view.flags.writeable = False
    return view


@njit(cache=True, nogil=True)
def _side_by_side(series: Floats, first: int) -> Floats:
    """Transpose some rows into time × lanes, with zeros in the lanes left over."""
    block = np.zeros((series.shape[1], _LANES), dtype=np.float32)
    for lane in range(min(_LANES, len(series) - first)):
        row = series[first + lane]
        for volume in range(len(row)):
            block[volume, lane] = row[volume]
    return block


@njit(cache=True, nogil=True, fastmath=True)
def _distances(series: Floats, reference: Floats, band: int) -> Floats:
    n = len(reference)
    distances = np.empty(len(series), dtype=np.float32)
    # One row of the table, updated in place: cost then length. Entry i + 1 is the series' volume i.
    table = np.empty((n + 1, 2 * _LANES), dtype=np.float32)
    corner = np.empty(2 * _LANES, dtype=np.float32)
    for first in range(0, len(series), _LANES):
        block = _side_by_side(series, first)
        table.fill(_FAR)
        corner.fill(0)
        for j in range(n):
            low = max(0, j - band)
            if j > 0:
                for k in range(2 * _LANES):
                    corner[k] = table[low, k]
                    table[low, k] = _FAR
            for i in range(low, min(n, j + band + 1)):
                _advance(block[i], reference[j], corner, table[i], table[i + 1])
        for lane in range(min(_LANES, len(series) - first)):
            distances[first + lane] = table[n, lane] / table[n, _LANES + lane]
    return distances


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _advance(values: Floats, target: float, corner: Floats, before: Floats, cell: Floats) -> None:
    """Overwrite a cell of the last row with this row's, and keep the old one as the corner."""
    for lane in range(_LANES):
        cost, length = corner[lane], corner[_LANES + lane]
        old_cost, old_length = cell[lane], cell[_LANES + lane]
        before_cost, before_length = before[lane], before[_LANES + lane]
        length = old_length if old_cost < cost else length
        cost = min(cost, old_cost)
        length = before_length if before_cost < cost else length
        cost = min(cost, before_cost)
        corner[lane], corner[_LANES + lane] = old_cost, old_length
        cell[lane], cell[_LANES + lane] = cost + abs(values[lane] - target), length + _ONE
