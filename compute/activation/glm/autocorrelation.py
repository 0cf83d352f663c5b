"""Each voxel's AR(1) coefficient, without the bias that fitting a model leaves in its residuals.

Taken as it stands, as nilearn takes it, the residuals' autocorrelation is too low by about the
number of columns over the number of volumes, and p-values come out too small. So it is mapped
back through its expected value, and smoothed in space (after Worsley et al., 2002).
"""

import numpy as np

from boldscope.compute.activation.glm.smoothness import smooth_in_mask
from boldscope.compute.arrays import Floats
from boldscope.compute.run import Run

_COEFFICIENTS = np.arange(-90, 96) / 100
_FWHM_MM = 12.0
_ROWS_AT_ONCE = 4096


def estimate_ar1(run: Run, design: Floats) -> Floats:
    """Give each row's coefficient to two decimals. The design's columns are orthonormal."""
    columns = design.astype(np.float32)
    observed = np.empty((len(run.mask), 1), dtype=np.float32)
    for start in range(0, len(observed), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        residuals = run.change(rows)
        residuals -= residuals @ columns @ columns.T
        power = np.maximum(np.vecdot(residuals, residuals), 1e-12)
        observed[rows, 0] = np.vecdot(residuals[:, 1:], residuals[:, :-1]) / power
    pooled = smooth_in_mask(observed, run.mask, _FWHM_MM)[:, 0]
    expected = np.maximum.accumulate(_expected_in_residuals(design))
    return np.asarray(np.interp(pooled, expected, _COEFFICIENTS).round(2))


def _expected_in_residuals(design: Floats) -> Floats:
    """Give the residuals' lag-one autocorrelation under each of ``_COEFFICIENTS``."""
    n = len(design)
    leave = np.eye(n) - design @ design.T
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n))).ravel()
    correlations = _COEFFICIENTS[:, None] ** np.arange(n)
    lagged, power = (
        correlations @ np.bincount(lags, form.ravel()) for form in (leave[1:].T @ leave[:-1], leave)
    )
    # The second term is the bias that any ratio of two such sums has.
    return np.asarray(lagged / power - 2 * _COEFFICIENTS / n)
