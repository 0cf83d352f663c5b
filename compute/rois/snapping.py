"""Moves an ROI to the cortex or to an activation peak."""

import numpy as np

from boldscope.compute.errors import InputError
from boldscope.compute.mesh import Mesh
from boldscope.compute.rois.roi import Roi
from boldscope.compute.statmap import StatMap

_NEIGHBOURS = np.array([step for step in np.ndindex(3, 3, 3) if 1 in step]) - 1


def snap_to_surface(roi: Roi, surface: Mesh) -> Roi:
    """Centre an ROI on the nearest vertex."""
    nearest = np.square(surface.vertices_mm - roi.centre_mm).sum(axis=1).argmin()
    return roi.moved_to(surface.vertices_mm[nearest].astype(np.float64).round(3))


def snap_to_peak(roi: Roi, statmap: StatMap, threshold: float, within_mm: float = 20.0) -> Roi:
    """Centre an ROI on the nearest voxel that reaches the threshold and tops its 18 neighbours.

    A negative threshold looks for troughs.
    """
    mask = statmap.mask
    height = statmap.values * (-1 if threshold < 0 else 1)
    distance_mm = np.linalg.norm(mask.world_mm - roi.centre_mm, axis=1)
    rows = np.flatnonzero((height >= abs(threshold)) & (distance_mm <= within_mm))
    around = mask.rows_at(mask.grid.to_world(mask.index[rows, None] + _NEIGHBOURS))
    peaks = rows[((around < 0) | (height[around] <= height[rows, None])).all(axis=1)]
    if not len(peaks):
        raise InputError(
            f"{roi.label} has no peak of {statmap.name} beyond {threshold:.3g} within "
            f"{within_mm:g} mm. Lower the threshold, or move the ROI nearer a cluster."
        )
    nearest = peaks[np.lexsort((-height[peaks], distance_mm[peaks].round(3)))[0]]
    return roi.moved_to(mask.world_mm[nearest])
