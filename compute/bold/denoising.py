"""Shrinks each wavelet level of a voxel by the share of its energy that is noise.

A voxel's own coefficients cannot give the noise of a level that the task fills. So the shape of
the noise spectrum comes from the typical voxel, and only its height from the voxel itself.

Unequal gains on neighbouring levels alias a response. The alias of the finest levels changes
sign when the series is delayed by one volume, so the result is the mean over both alignments.
"""

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.bold import wavelets

_MAD_PER_SD = 0.6745


def noise_profile(detrended: Floats, depth: int) -> Floats:
    """Give each band's noise relative to the finest, alignments × bands, as a median over rows.

    It is held to the 1/f spectrum, lest a response that most rows share count as noise in full.
    """
    spread = np.array(
        [
            [_robust_sd(coefficients[:, band]) for band in bands]
            for coefficients, bands in _alignments(detrended, depth)
        ]
    )
    spread = spread[..., spread[0, 0] > 0]
    if not spread.size:
        return np.ones(spread.shape[:2], np.float32)
    steepest = np.sqrt(2.0 ** np.arange(depth + 1), dtype=np.float32)
    return np.asarray(np.minimum(np.median(spread / spread[0, 0], axis=2), steepest))


def denoise(detrended: Floats, profile: Floats, out: Floats) -> None:
    """Scale each row's bands by ``max(0, 1 − (noise variance / mean square)³)``, into ``out``."""
    depth = profile.shape[1] - 1
    alignments = _alignments(detrended, depth)
    coefficients, bands = alignments[0]
    finest_sd = _robust_sd(coefficients[:, bands[0]])
    for (coefficients, bands), relative_sd in zip(alignments, profile, strict=True):
        edges = np.array([(band.start, band.stop) for band in bands])
        _shrink(coefficients, edges, relative_sd, finest_sd)
    on_time, delayed = (wavelets.inverse(rows, depth, overwrite=True) for rows, _ in alignments)
    _average(on_time, delayed, out)


def _alignments(series: Floats, depth: int) -> list[tuple[Floats, list[slice]]]:
    """Give the coefficients and bands of the series, and of the series one volume later."""
    return [
        (wavelets.forward(aligned, depth, overwrite=True), wavelets.bands(aligned.shape[1], depth))
        for aligned in (series.copy(), np.hstack([series[:, 1:2], series]))
    ]


def _robust_sd(coefficients: Floats) -> Floats:
    # NumPy sorts with vector instructions, several times faster than np.median selects.
    size = np.abs(coefficients)
    size.sort(axis=1)
    n = size.shape[1]
    return np.asarray((size[:, (n - 1) // 2] + size[:, n // 2]) / (2 * _MAD_PER_SD))


@njit(cache=True, nogil=True, fastmath=True)
def _shrink(coefficients: Floats, edges: Ints, relative_sd: Floats, finest_sd: Floats) -> None:
    for row in range(len(coefficients)):
        for band in range(len(edges)):
            level = coefficients[row, edges[band, 0] : edges[band, 1]]
            energy = np.float32(0)
            for k in range(len(level)):
                energy += level[k] * level[k]
            noise = len(level) * (relative_sd[band] * finest_sd[row]) ** 2
            gain = np.float32(1 - (noise / energy) ** 3 if energy > noise else 0)
            for k in range(len(level)):
                level[k] *= gain


@njit(cache=True, nogil=True)
def _average(on_time: Floats, delayed: Floats, out: Floats) -> None:
    for row in range(len(out)):
        for volume in range(out.shape[1]):
            out[row, volume] = (on_time[row, volume] + delayed[row, volume + 1]) * np.float32(0.5)
