"""Shrinks each wavelet level of a voxel by the share of its energy that is noise.

A voxel's own coefficients cannot give the noise of a level that the task fills. So the shape of
the noise spectrum comes from the typical voxel, and only its height from the voxel itself.
"""

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.bold import wavelets

_MAD_PER_SD = 0.6745


def noise_profile(detrended: Floats, depth: int) -> Floats:
    """Give the noise of each band relative to the finest: the median over rows of their ratio."""
    coefficients = wavelets.forward(detrended, depth)
    bands = wavelets.bands(detrended.shape[1], depth)
    spread = np.column_stack([_robust_sd(coefficients[:, band]) for band in bands])
    spread = spread[spread[:, 0] > 0]
    if not len(spread):
        return np.ones(len(bands), np.float32)
    return np.asarray(np.median(spread / spread[:, :1], axis=0))


def denoise(detrended: Floats, profile: Floats) -> Floats:
    """Scale each band of each row by ``sqrt(max(0, 1 − noise variance / mean square))``."""
    depth = len(profile) - 1
    coefficients = wavelets.forward(detrended, depth)
    bands = wavelets.bands(detrended.shape[1], depth)
    finest_sd = _robust_sd(coefficients[:, bands[0]])
    for band, relative_sd in zip(bands, profile, strict=True):
        level = coefficients[:, band]
        mean_square = np.einsum("vk,vk->v", level, level) / level.shape[1]
        signal = np.maximum(mean_square - np.square(relative_sd * finest_sd), 0)
        level *= np.sqrt(signal / np.maximum(mean_square, 1e-30))[:, None]
    return wavelets.inverse(coefficients, depth)


def _robust_sd(coefficients: Floats) -> Floats:
    # NumPy sorts with vector instructions, several times faster than np.median selects.
    size = np.abs(coefficients)
    size.sort(axis=1)
    n = size.shape[1]
    return np.asarray((size[:, (n - 1) // 2] + size[:, n // 2]) / (2 * _MAD_PER_SD))
