"""Fits a model once, and keeps just what any contrast needs."""

from dataclasses import dataclass

import numpy as np

from boldscope.compute.activation.glm.autocorrelation import estimate_ar1
from boldscope.compute.activation.glm.design import Design, build_design
from boldscope.compute.activation.glm.parameters import GlmParameters
from boldscope.compute.activation.glm.smoothness import estimate_fwhm_mm, resel_counts, smooth_run
from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.errors import InputError
from boldscope.compute.events import Confounds, Events
from boldscope.compute.grid import Mask
from boldscope.compute.progress import Progress, silent
from boldscope.compute.run import Run

_LEAST_DF = 4
_VALUES_AT_ONCE = 4_000_000
_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class GlmFit:
    """A fitted model.

    The fit is of ``design.matrix @ basis``, whose columns are orthonormal however redundant the
    design is. ``coefficients`` is voxels × rank, in ``unit``. Voxels of one ``noise_group`` share
    an AR(1) coefficient, and so a rank × rank matrix in ``covariances``, which times a voxel's
    ``variance`` is the covariance of its coefficients. ``fwhm_mm`` follows the array's axes.
    """

    design: Design
    mask: Mask
    basis: Floats
    coefficients: Floats
    variance: Floats
    noise_group: Ints
    ar1: Floats
    covariances: Floats
    df: float
    fwhm_mm: Floats
    resels: tuple[float, ...]
    unit: str
    warnings: tuple[str, ...] = ()

    def fitted(self, row: int) -> Floats:
        """Give the model's time course at one voxel."""
        return np.asarray(self.design.matrix @ (self.basis @ self.coefficients[row]))


def fit_glm(
    run: Run,
    events: Events,
    confounds: Confounds | None,
    parameters: GlmParameters,
    progress: Progress = silent,
) -> GlmFit:
    """Fit every voxel's percent change with nilearn, and estimate the residuals' smoothness."""
    run.require_volumes(_LEAST_DF + 2, "a GLM")
    progress(0, "Building the design")
    from nilearn.glm import ARModel

    design = build_design(events, run.n_volumes, run.tr_s, confounds, parameters)
    basis = _orthonormalising_basis(design.matrix)
    df = run.n_volumes - basis.shape[1]
    if df < _LEAST_DF:
        raise InputError(
            f"{run.name}: the run has {run.n_volumes} volumes, and a model of "
            f"{len(design.columns)} columns needs at least {len(design.columns) + _LEAST_DF}. "
            "Use fewer confounds, basis functions or drift terms."
        )
    progress(0.1, "Smoothing")
    run = smooth_run(run, parameters.smoothing_fwhm_mm)

    n_voxels, matrix = len(run.mask), design.matrix @ basis
    voxel_ar1 = estimate_ar1(run, matrix) if parameters.noise == "ar1" else np.zeros(n_voxels)
    ar1, noise_group = np.unique(voxel_ar1, return_inverse=True)
    coefficients = np.empty((n_voxels, basis.shape[1]), dtype=np.float32)
    residuals = np.empty(run.series.shape, dtype=np.float32)
    variance = np.empty(n_voxels, dtype=np.float32)
    covariances = np.empty((len(ar1), basis.shape[1], basis.shape[1]))
    for group, coefficient in enumerate(ar1):
        progress(0.2 + 0.7 * float(np.mean(noise_group < group)), "Fitting the model")
        model, members = ARModel(matrix, float(coefficient)), np.flatnonzero(noise_group == group)
        for rows in np.array_split(members, 1 + len(members) * run.n_volumes // _VALUES_AT_ONCE):
            result = model.fit(run.change(rows).T)
            coefficients[rows] = result.theta.T
            residuals[rows] = result.whitened_residuals.T
            variance[rows] = result.dispersion
            covariances[group] = result.cov

    progress(0.9, "Estimating smoothness")
    fwhm_mm = estimate_fwhm_mm(residuals, run.mask, df)
    return GlmFit(
        design=design,
        mask=run.mask,
        basis=basis,
        coefficients=coefficients,
        variance=variance,
        noise_group=noise_group.astype(np.int16),
        ar1=ar1,
        covariances=covariances,
        df=float(df),
        fwhm_mm=fwhm_mm,
        resels=resel_counts(run.mask.rows.data >= 0, fwhm_mm / run.mask.grid.voxel_mm),
        unit=run.unit,
        warnings=design.warnings,
    )


def _orthonormalising_basis(matrix: Floats) -> Floats:
    """Give the columns × rank matrix that makes the design orthonormal, whatever its units."""
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1
    _, singular, directions = np.linalg.svd(matrix / norms, full_matrices=False)
    kept = singular > _RANK_TOLERANCE * singular[0]
    return np.asarray(directions[kept].T / singular[kept] / norms[:, None])
