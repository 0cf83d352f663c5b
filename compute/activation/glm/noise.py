"""The noise's spectrum: white noise, perhaps with 1/f noise, through each voxel's AR(1) filter.

An AR(1) spectrum alone is flat at the low frequencies where a block design lies. Where
scanner noise keeps rising there, p-values come out too small without the 1/f part.

Series here are orthonormal cosine transforms. Those nearly diagonalise the covariance of
stationary noise, so whitening is one weight per frequency.
"""

import numpy as np
from scipy import optimize

from boldscope.compute.activation.glm.smoothness import smooth_in_mask
from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Mask

_COEFFICIENTS = np.arange(-90, 96) / 100
_FWHM_MM = 12.0
_SAMPLED_ROWS = 4096
_HIGHEST_KNEE = 1.0


def cosines(n_volumes: int) -> Floats:
    """Give the cosine of each frequency: the lag-one autocorrelation of a wave at it."""
    return np.cos(np.pi * np.arange(n_volumes) / n_volumes)


def ar1_weights(ar1: Floats, cosine: Floats) -> Floats:
    """Give coefficients × cosines: the inverse of the AR(1) spectrum."""
    return np.asarray((1 + ar1**2)[:, None] - 2 * np.outer(ar1, cosine))


def pink_weights(knee: float, n_volumes: int) -> Floats:
    """Give the inverse of ``1 + knee / f``, with f in cycles per volume."""
    frequency = np.arange(n_volumes).clip(1) / (2 * n_volumes)
    return np.asarray(1 / (1 + knee / frequency))


def estimate_knee(spectra: Floats, design: Floats) -> float:
    """Find the frequency under which 1/f noise outweighs white noise, in cycles per volume.

    It maximises the restricted likelihood of a sample of the rows, each with its own variance.
    One AR(1) coefficient is fitted beside it, so that AR(1) noise is not taken for 1/f noise.
    The design's columns are orthonormal.
    """
    sample = spectra[:: 1 + len(spectra) // _SAMPLED_ROWS].astype(np.float64)
    sample -= sample @ design @ design.T
    power, (n, rank) = sample**2, design.shape
    floor = 1e-12 * power.sum(axis=1) + 1e-30

    def deviance(guess: Floats) -> float:
        weights = pink_weights(guess[0], n) * ar1_weights(guess[1:], cosines(n))[0]
        weighted = weights[:, None] * design
        factor = np.linalg.cholesky(design.T @ weighted)
        explained = sample @ np.linalg.solve(factor, weighted.T).T
        left = np.maximum(power @ weights - np.vecdot(explained, explained), floor)
        log_determinants = 2 * np.log(factor.diagonal()).sum() - np.log(weights).sum()
        return float((n - rank) * np.log(left).mean() + log_determinants)

    bounds = (0, _HIGHEST_KNEE), _COEFFICIENTS[[0, -1]]
    best = optimize.minimize(deviance, (0.02, 0), bounds=bounds, jac="3-point", tol=1e-10)
    return float(best.x[0])


def estimate_ar1(spectra: Floats, design: Floats, mask: Mask, blocks: list[slice]) -> Floats:
    """Give each row's coefficient, a block at a time. The design's columns are orthonormal.

    The residuals' own autocorrelation is too low by about the number of columns over the number
    of volumes. So it is smoothed in space and mapped back through its expected value (after
    Worsley et al., 2002).
    """
    columns, cosine = design.astype(np.float32), cosines(len(design)).astype(np.float32)
    observed = np.empty((len(mask), 1), dtype=np.float32)
    for rows in blocks:
        power = np.square(spectra[rows] - spectra[rows] @ columns @ columns.T)
        observed[rows, 0] = power @ cosine / np.maximum(power.sum(axis=1), 1e-12)
    pooled = smooth_in_mask(observed, mask, _FWHM_MM)[:, 0]
    expected = np.maximum.accumulate(_expected_in_residuals(design))
    return np.asarray(np.interp(pooled, expected, _COEFFICIENTS), dtype=np.float32)


def _expected_in_residuals(design: Floats) -> Floats:
    """Give the residuals' lag-one autocorrelation under each of ``_COEFFICIENTS``."""
    cosine = cosines(len(design))
    leverage = np.vecdot(design, design)
    lagged = cosine * (1 - 2 * leverage) + np.vecdot(design @ (design.T * cosine @ design), design)
    spectrum = 1 / ar1_weights(_COEFFICIENTS, cosine)
    # The second term is the bias that any ratio of two such sums has.
    ratio = spectrum @ lagged / (spectrum @ (1 - leverage))
    return np.asarray(ratio - 2 * _COEFFICIENTS / len(design))
