"""The CDF 9/7 wavelet transform of many series at once, for any length.

Lifting with mirrored ends gives exactly as many coefficients as volumes. They equal those of
PyWavelets' ``bior4.4`` in ``reflect`` mode, which stores the mirrored ones too. A row of
coefficients holds the approximation, then the details from the coarsest level to the finest.
"""

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats

# The lifting factors of the 9/7 filter pair (Daubechies and Sweldens).
_PREDICT_1, _UPDATE_1 = np.float32(-1.586134342059924), np.float32(-0.052980118572961)
_PREDICT_2, _UPDATE_2 = np.float32(0.882911075530934), np.float32(0.443506852043971)
_GAIN = np.float32(1.149604398860241)


def full_depth(n_volumes: int) -> int:
    """Count the levels after which one approximation coefficient is left."""
    return (n_volumes - 1).bit_length()


def approximation_length(n_volumes: int, depth: int) -> int:
    """Count the approximation coefficients after ``depth`` levels."""
    return -(-n_volumes >> depth)


def bands(n_volumes: int, depth: int) -> list[slice]:
    """Give the columns of detail levels 1 (the finest) to ``depth``, then the approximation's."""
    edges = [approximation_length(n_volumes, level) for level in range(depth + 1)] + [0]
    return [slice(edges[level + 1], edges[level]) for level in range(depth + 1)]


def forward(series: Floats, depth: int, *, overwrite: bool = False) -> Floats:
    """Transform rows × time into float32 rows × coefficients, in place if it may ``overwrite``."""
    coefficients = _working_rows(series, depth, overwrite)
    _analyse(coefficients, depth)
    return coefficients


def inverse(coefficients: Floats, depth: int, *, overwrite: bool = False) -> Floats:
    """Undo :func:`forward`."""
    series = _working_rows(coefficients, depth, overwrite)
    _synthesise(series, depth)
    return series


def _working_rows(rows: Floats, depth: int, overwrite: bool) -> Floats:
    if depth > full_depth(rows.shape[1]):
        raise ValueError(f"{rows.shape[1]} volumes have no wavelet level {depth}")
    return np.array(rows, dtype=np.float32, order="C", copy=None if overwrite else True)


# Even and odd samples are lifted in separate buffers, so that every loop has unit stride and
# vectorises. Each buffer has a spare cell at both ends for its mirrored neighbour.


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _predict(even: Floats, odd: Floats, n: int, factor: np.float32) -> None:
    n_even = (n + 1) // 2
    even[n_even + 1] = even[n_even]
    for i in range(n // 2):
        odd[i + 1] += factor * (even[i + 1] + even[i + 2])


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _update(even: Floats, odd: Floats, n: int, factor: np.float32) -> None:
    odd[0], odd[n // 2 + 1] = odd[1], odd[n // 2]
    for i in range((n + 1) // 2):
        even[i + 1] += factor * (odd[i] + odd[i + 1])


@njit(cache=True, nogil=True, fastmath=True)
def _analyse(rows: Floats, depth: int) -> None:
    length = rows.shape[1]
    even, odd = np.empty(length + 2, np.float32), np.empty(length + 2, np.float32)
    for r in range(len(rows)):
        row = rows[r]
        for level in range(depth):
            n = -(-length >> level)
            n_even = (n + 1) // 2
            even[n_even] = row[n - 1]
            for i in range(n // 2):
                even[i + 1], odd[i + 1] = row[2 * i], row[2 * i + 1]
            _predict(even, odd, n, _PREDICT_1)
            _update(even, odd, n, _UPDATE_1)
            _predict(even, odd, n, _PREDICT_2)
            _update(even, odd, n, _UPDATE_2)
            for i in range(n_even):
                row[i] = even[i + 1] * _GAIN
            detail = row[n_even:]
            for i in range(n // 2):
                detail[i] = odd[i + 1] / -_GAIN


@njit(cache=True, nogil=True, fastmath=True)
def _synthesise(rows: Floats, depth: int) -> None:
    length = rows.shape[1]
    even, odd = np.empty(length + 2, np.float32), np.empty(length + 2, np.float32)
    for r in range(len(rows)):
        row = rows[r]
        for level in range(depth - 1, -1, -1):
            n = -(-length >> level)
            n_even = (n + 1) // 2
            for i in range(n_even):
                even[i + 1] = row[i] / _GAIN
            detail = row[n_even:]
            for i in range(n // 2):
                odd[i + 1] = detail[i] * -_GAIN
            _update(even, odd, n, -_UPDATE_2)
            _predict(even, odd, n, -_PREDICT_2)
            _update(even, odd, n, -_UPDATE_1)
            _predict(even, odd, n, -_PREDICT_1)
            row[n - 1] = even[n_even]
            for i in range(n // 2):
                row[2 * i], row[2 * i + 1] = even[i + 1], odd[i + 1]
