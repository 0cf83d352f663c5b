"""The stretches of a run that are clustered one by one: their length, places and cross-fade."""

import numpy as np
from scipy.special import stdtrit

from boldscope.compute.arrays import Floats
from boldscope.compute.bold import wavelets

MIN_WINDOW_VOLUMES = 8

_ALPHA = 0.05
_OVERLAP = 0.25
_BLOCK_VOXELS = 1024


def tested_window_volumes(denoised: Floats, depth: int) -> int:
    """Give the span of the coarsest wavelet whose mean over the voxels differs from zero.

    Each coefficient of levels 1 to ``depth`` gets a two-sided t-test, corrected for the number
    of coefficients in its level. The span is kept between the shortest window and the whole run.
    """
    n_voxels, n_volumes = denoised.shape
    sums, squares = np.zeros(n_volumes), np.zeros(n_volumes)
    for start in range(0, n_voxels, _BLOCK_VOXELS):
        coefficients = wavelets.forward(denoised[start : start + _BLOCK_VOXELS], depth)
        sums += coefficients.sum(axis=0)
        squares += np.square(coefficients).sum(axis=0)
    between = sums**2 / n_voxels
    span = MIN_WINDOW_VOLUMES
    for level, band in enumerate(wavelets.bands(n_volumes, depth)[:-1], start=1):
        critical = stdtrit(n_voxels - 1, _ALPHA / 2 / (band.stop - band.start))
        if any(between[band] * (n_voxels - 1) > critical**2 * (squares - between)[band]):
            span = max(span, 2**level)
    return int(min(span, n_volumes))


def window_starts(n_volumes: int, window_volumes: int) -> list[int]:
    """Spread the fewest windows over the run that overlap by at least a quarter."""
    last = n_volumes - window_volumes
    longest_hop = int(window_volumes * (1 - _OVERLAP))
    return [round(start) for start in np.linspace(0, last, 1 - (-last // longest_hop))]


def cross_fade(starts: list[int], window_volumes: int) -> Floats:
    """Weigh each window's volumes (windows × volumes), so that every volume's weights sum to 1."""
    rising = np.arange(1, window_volumes + 1)
    tent = np.minimum(rising, rising[::-1])
    volumes = np.add.outer(starts, np.arange(window_volumes))
    total = np.bincount(volumes.ravel(), np.tile(tent, len(starts)))
    return np.asarray(tent / total[volumes], dtype=np.float32)


def weighted_coefficients(series: Floats) -> Floats:
    """Give the points that are clustered: a window's wavelet coefficients, times the root of Λ.

    Λ is 1 for the finest level and doubles with each coarser one, so slow differences count most.
    """
    n_volumes = series.shape[1]
    depth = wavelets.full_depth(n_volumes)
    coefficients = wavelets.forward(series, depth)
    for doublings, band in enumerate(wavelets.bands(n_volumes, depth)):
        coefficients[:, band] *= 2 ** (doublings / 2)
    return coefficients
