"""Tells whether tracts or a surface lie in the same space as a run."""

import numpy as np
from scipy.spatial import KDTree

from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Mask

_NEAR_MM = 10.0
_LEAST_SHARE = 0.9
_SAMPLED_POINTS = 5000
_WHOLE_BRAIN_MM = 100.0


def share_near(points_mm: Floats, reference_mm: Floats) -> float:
    """Estimate the share of some points that lie within 10 mm of a reference point."""
    tree = KDTree(_thinned(reference_mm, 20 * _SAMPLED_POINTS))
    distance_mm, _ = tree.query(_thinned(points_mm, _SAMPLED_POINTS), distance_upper_bound=_NEAR_MM)
    return float(np.isfinite(distance_mm).mean())


def doubt_space(name: str, points_mm: Floats, mask: Mask, run_name: str) -> tuple[str, ...]:
    """Warn if points lie outside a run's brain. A slab judges only those within its slices."""
    points_mm = _thinned(points_mm, 20 * _SAMPLED_POINTS)
    shape = np.array(mask.grid.shape)
    thin = shape * mask.grid.voxel_mm < _WHOLE_BRAIN_MM
    index = mask.grid.to_voxel(points_mm)
    judged = points_mm[((index > -0.5) & (index < shape - 0.5))[:, thin].all(axis=1)]
    share = share_near(judged, mask.world_mm) if len(judged) else 0.0
    if share >= _LEAST_SHARE:
        return ()
    return (
        f"{name}: {1 - share:.0%} lies outside the brain of {run_name}, so the two are probably "
        "in different spaces. Register them to each other before you trust what ROIs show.",
    )


def _thinned(points_mm: Floats, most: int) -> Floats:
    return points_mm[:: len(points_mm) // most + 1]
