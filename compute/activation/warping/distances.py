"""The dynamic program, for many voxels at once.

One series' table cannot be vectorised, as each cell needs the one before. So ``_LANES`` voxels
lie side by side, and the innermost loop takes the same cell of all their tables. That loop is
bound by memory, so it takes a strip of the reference's volumes on each pass over a table's row.
Of equally cheap steps the diagonal wins, then the one that holds the series' volume still.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats
from boldscope.compute.cores import n_cores

_LANES = 64
_ROWS_PER_TASK = 16 * _LANES
_STRIP = 8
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
def _aligned(n_rows: int, width: int) -> Floats:
    """Start on a cache line. Otherwise each 512-bit load and store may touch two."""
    spare = np.empty(n_rows * width + 16, dtype=np.float32)
    skip = -np.int64(spare.ctypes.data) % 64 // 4
    return spare[skip : skip + n_rows * width].reshape(n_rows, width)


@njit(cache=True, nogil=True)
def _lay_side_by_side(rows: Floats, block: Floats) -> None:
    """Transpose some rows into time × lanes, with zeros in the lanes left over."""
    block[:, len(rows) :] = 0
    for lane in range(len(rows)):
        row = rows[lane]
        for volume in range(len(row)):
            block[volume, lane] = row[volume]


@njit(cache=True, nogil=True, fastmath=True)
def _distances(series: Floats, reference: Floats, band: int) -> Floats:
    n = len(reference)
    distances = np.empty(len(series), dtype=np.float32)
    # A cell is the lanes' costs, then their lengths. ``table`` is the last row done, with the
    # series' volume i at i + 1. ``edge`` is the strip's last column, from the row above it down.
    block, table = _aligned(n, _LANES), _aligned(n + 1, 2 * _LANES)
    edge = _aligned(1, (_STRIP + 1) * 2 * _LANES)[0]
    targets = np.empty(_STRIP, dtype=np.float32)
    n_in_strips = n - n % _STRIP
    for first in range(0, len(series), _LANES):
        _lay_side_by_side(series[first : first + _LANES], block)
        table.fill(_FAR)
        table[0] = 0
        for j in range(0, n_in_strips, _STRIP):
            _sweep(block, reference, band, table, edge, targets, j, _STRIP)
        for j in range(n_in_strips, n):
            _sweep(block, reference, band, table, edge, targets, j, 1)
        for lane in range(min(_LANES, len(series) - first)):
            distances[first + lane] = table[n, lane] / table[n, _LANES + lane]
    return distances


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _sweep(
    block: Floats,
    reference: Floats,
    band: int,
    table: Floats,
    edge: Floats,
    targets: Floats,
    j: int,
    height: int,
) -> None:
    """Move the table on by the rows from ``j``. A constant ``height`` lets their loop unroll."""
    low = max(0, j - band)
    for k in range(2 * _LANES):
        edge[k] = table[low, k]
        table[low, k] = _FAR
    for k in range(2 * _LANES, (height + 1) * 2 * _LANES):
        edge[k] = _FAR
    for i in range(low, min(len(reference), j + height + band)):
        for row in range(height):  # a target that far away bars the cells outside the band
            targets[row] = reference[j + row] if abs(i - j - row) <= band else _FAR
        _advance(block[i], targets, edge, table[i + 1], height)


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _advance(values: Floats, targets: Floats, edge: Floats, cell: Floats, height: int) -> None:
    """Move the edge on by one column, which runs down from ``cell`` and then replaces it."""
    for lane in range(_LANES):
        value, cost, length = values[lane], cell[lane], cell[_LANES + lane]
        corner_cost, corner_length = edge[lane], edge[_LANES + lane]
        edge[lane], edge[_LANES + lane] = cost, length
        for row in range(height):
            at = (row + 1) * 2 * _LANES + lane
            before_cost, before_length = edge[at], edge[at + _LANES]
            length = length if cost < corner_cost else corner_length
            cost = min(cost, corner_cost)
            length = (before_length if before_cost < cost else length) + _ONE
            cost = min(cost, before_cost) + abs(value - targets[row])
            edge[at], edge[at + _LANES] = cost, length
            corner_cost, corner_length = before_cost, before_length
        cell[lane], cell[_LANES + lane] = cost, length
