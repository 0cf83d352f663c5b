"""Everything in a simulated run that is not signal: noise, drift and head motion.

Arrays are voxels × time in percent of the mean, unless they say otherwise.
"""

import numpy as np
from scipy import fft, ndimage

from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Mask

NOISE_SD_PERCENT = 0.4
NOISE_FWHM_MM = 6.0
PINK_SHARE = 0.2
"""The share of the noise's variance with a 1/f spectrum; the rest is white."""

_DRIFT_FWHM_MM = 16.0
_HEAD_RADIUS_MM = 50.0
_ARTEFACT_PERCENT_PER_MM = 0.6


def scanner_noise(random: np.random.Generator, mask: Mask, n_volumes: int) -> Floats:
    """Draw spatially smooth noise, part white and part 1/f."""
    spectrum = fft.rfft(_smooth_fields(random, mask, n_volumes, NOISE_FWHM_MM))
    pink = 1 / np.arange(1, spectrum.shape[1])
    power = 1 - PINK_SHARE + PINK_SHARE * pink / pink.mean()
    spectrum *= NOISE_SD_PERCENT * np.sqrt(np.r_[0, power]).astype(np.float32)
    return np.asarray(fft.irfft(spectrum, n_volumes))


def drift(random: np.random.Generator, mask: Mask, n_volumes: int) -> Floats:
    """Draw a slope and a bend for each voxel, alike in neighbours, on a common downward slope."""
    weights = _smooth_fields(random, mask, 2, _DRIFT_FWHM_MM) * [0.25, 0.12] + [-0.25, 0]
    phase = np.linspace(-1, 1, n_volumes)
    return np.asarray(weights @ [phase, 1.5 * phase**2 - 0.5], dtype=np.float32)


def head_motion(random: np.random.Generator, n_volumes: int, restless: bool) -> Floats:
    """Draw volumes × 6 parameters: translations in mm, then rotations in radians."""
    step_mm = 0.06 if restless else random.uniform(0.012, 0.024)
    motion = random.normal(0, step_mm, (n_volumes, 6))
    motion[0] = 0
    for volume in range(1, n_volumes):
        motion[volume] += 0.95 * motion[volume - 1]
    if restless:
        jerks = random.choice(np.arange(1, n_volumes), n_volumes // 12, replace=False)
        motion[jerks] += random.normal(0, 0.8, (len(jerks), 6))
    motion[:, 3:] /= _HEAD_RADIUS_MM
    return motion


def motion_artefact(motion: Floats, mask: Mask) -> Floats:
    """Give what realignment leaves: the side moved towards brightens, and the other darkens."""
    offset_mm = mask.world_mm - mask.world_mm.mean(axis=0)
    pattern = _ARTEFACT_PERCENT_PER_MM * offset_mm / _HEAD_RADIUS_MM
    return np.asarray(pattern @ (motion - motion.mean(axis=0))[:, :3].T, dtype=np.float32)


def framewise_displacement_mm(motion: Floats) -> Floats:
    """Sum each volume's absolute steps, rotations as arcs of 50 mm radius. The first is NaN."""
    steps = np.abs(np.diff(motion, axis=0, prepend=np.nan))
    return np.asarray(steps[:, :3].sum(axis=1) + _HEAD_RADIUS_MM * steps[:, 3:].sum(axis=1))


def _smooth_fields(random: np.random.Generator, mask: Mask, count: int, fwhm_mm: float) -> Floats:
    """Draw voxels × ``count`` Gaussian fields of unit variance."""
    fields = random.standard_normal((*mask.grid.shape, count), dtype=np.float32)
    sigmas = fwhm_mm / np.sqrt(8 * np.log(2)) / mask.grid.voxel_mm
    for sigma, size in zip(sigmas[::-1], mask.grid.shape[::-1], strict=True):
        # A matrix product is several times faster than ndimage's strided filter. Each turn
        # smooths the last spatial axis and brings it to the front.
        kernel = ndimage.gaussian_filter1d(np.eye(size, dtype=np.float32), sigma, mode="constant")
        kernel /= np.linalg.norm(kernel, axis=1, keepdims=True)
        fields = np.moveaxis(kernel @ fields, 2, 0)
    return mask.take(fields)
