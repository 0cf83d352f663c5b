"""The drift at each wavelet scale, and the AICc that chooses among the scales.

The drift of scale ``J`` is spanned by the wavelets of level ``J`` and coarser and by a straight
line, so it holds what is slower than ``2**J`` volumes.
"""

from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.bold import wavelets

SHORTEST_DRIFT_S = 128.0
DESIGN_MARGIN = 1.5

# A wavelet's edge is soft: the drift takes half of a wave at its nominal period, and still a
# sixth of one that is faster by this factor.
_EDGE_MARGIN = 1.25
_FINEST_SCALE = 3
_SHORTEST_PLOTTED_S = 8.0
# Above float32 rounding, and below any direction that a real regressor adds.
_RANK_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class AiccCurve:
    """The AICc of each drift scale, from fine to coarse.

    The drift holds what is slower than ``periods_s``. ``admissible`` marks the scales that are
    slow enough to leave the task alone, and ``best`` is the one of them with the lowest value.
    """

    scales: Ints
    periods_s: Floats
    values: Floats
    admissible: Bools
    best: int


@dataclass(frozen=True, eq=False)
class NestedModels:
    """Orthonormal ``basis`` (time × columns) whose first ``sizes[i]`` columns span model ``i``."""

    basis: Floats
    sizes: Ints

    def aicc(self, centred: Floats) -> Floats:
        """Give each row's AICc under each model, rows × models."""
        n_volumes = centred.shape[1]
        total = np.einsum("vt,vt->v", centred, centred)[:, None]
        in_model = np.arange(self.basis.shape[1])[:, None] < self.sizes
        explained = np.square(centred @ self.basis) @ in_model.astype(np.float32)
        residual = np.maximum(total - explained, 1e-6 * total + 1e-30)
        penalty = (n_volumes + self.sizes) / (n_volumes - self.sizes - 2)
        return np.asarray(np.log(residual / n_volumes) + penalty, dtype=np.float32)


def drift_scales(n_volumes: int, tr_s: float) -> Ints:
    """List the scales worth trying, from fine to the coarsest, whose drift is a straight line."""
    coarsest = wavelets.full_depth(n_volumes) + 1
    scales = np.arange(_FINEST_SCALE, coarsest + 1)
    return np.asarray(scales[(2.0**scales * tr_s >= _SHORTEST_PLOTTED_S) | (scales == coarsest)])


def nested_models(scales: Ints, regressors: Floats) -> NestedModels:
    """Build one model per scale: its drift together with ``regressors`` (time × columns)."""
    n_volumes = len(regressors)
    line = np.vander(np.linspace(-1, 1, n_volumes), 2)
    basis = _extended(np.empty((n_volumes, 0)), line)
    basis = _extended(basis, regressors - regressors.mean(axis=0))
    sizes = []
    for scale in scales[::-1]:
        depth = int(scale) - 1
        unit_coefficients = np.eye(wavelets.approximation_length(n_volumes, depth), n_volumes)
        basis = _extended(basis, wavelets.inverse(unit_coefficients, depth).T)
        sizes.append(basis.shape[1])
    return NestedModels(basis.astype(np.float32), np.array(sizes[::-1]))


def main_period_s(design: Floats, tr_s: float) -> float:
    """Give the period at which predicted responses (time × conditions) have the most power.

    It is at most the run's length, and 0 for a design that never changes.
    """
    padding = 8
    n_padded = padding * len(design)
    spectrum = np.fft.rfft(design - design.mean(axis=0), n_padded, axis=0)[padding:]
    power = np.square(np.abs(spectrum)).sum(axis=1)
    return float(n_padded * tr_s / (padding + power.argmax())) if power.max() > 1e-12 else 0.0


def admissible_scales(periods_s: Floats, design_period_s: float) -> Bools:
    """Mark the drifts too slow to hold the task. The last one, a straight line, always is."""
    admissible = periods_s >= _EDGE_MARGIN * max(SHORTEST_DRIFT_S, DESIGN_MARGIN * design_period_s)
    admissible[-1] = True
    return admissible


def _extended(basis: Floats, columns: Floats) -> Floats:
    """Append to an orthonormal basis the directions of ``columns`` that it lacks."""
    norms = np.linalg.norm(columns, axis=0)
    fresh = columns[:, norms > 0] / norms[norms > 0].astype(np.float64)
    fresh -= basis @ (basis.T @ fresh)
    directions, strengths, _ = np.linalg.svd(fresh, full_matrices=False)
    return np.hstack([basis, directions[:, strengths > _RANK_TOLERANCE]])
