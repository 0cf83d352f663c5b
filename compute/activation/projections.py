"""Maximum intensity projections along the world's axes, whatever the grid's orientation."""

from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Grid

PLANES = {"sagittal": (1, 2, 0), "coronal": (0, 2, 1), "axial": (0, 1, 2)}
"""The world axes that run across, up and through each view."""


@dataclass(frozen=True, eq=False)
class Projection:
    """An image indexed [up, across], both growing with world mm; NaN where no voxel projects.

    ``depth_mm`` is where along the line of sight each value lay. ``origin_mm`` is the centre of
    pixel [0, 0] and ``step_mm`` the pixel's size, both as (across, up).
    """

    values: Floats
    depth_mm: Floats
    origin_mm: tuple[float, float]
    step_mm: tuple[float, float]


def project(
    values: Floats, world_mm: Floats, grid: Grid, strength: Floats | None = None
) -> dict[str, Projection]:
    """Keep, along each axis, the value furthest from zero among some voxels of ``grid``.

    With ``strength``, keep the value of the voxel at which that is furthest from zero.
    """
    # A pixel as wide as a voxel's shadow leaves no holes, even under an oblique affine.
    step_mm = np.abs(grid.affine[:3, :3]).sum(axis=1)
    corners = grid.to_world(np.argwhere(np.ones((2, 2, 2))) * np.subtract(grid.shape, 1))
    origin_mm = corners.min(axis=0)
    size = np.rint((corners.max(axis=0) - origin_mm) / step_mm).astype(int) + 1
    order = np.argsort(np.abs(values if strength is None else strength), kind="stable")
    pixel = np.rint((world_mm[order] - origin_mm) / step_mm).astype(int).clip(0, size - 1)
    projections = {}
    for plane, (across, up, through) in PLANES.items():
        rank = np.full((size[up], size[across]), -1)
        np.maximum.at(rank, (pixel[:, up], pixel[:, across]), np.arange(len(order)))
        strongest, depth_mm = (
            np.append(column[order], np.nan).astype(np.float32)[rank]
            for column in (values, world_mm[:, through])
        )
        projections[plane] = Projection(
            strongest,
            depth_mm,
            (float(origin_mm[across]), float(origin_mm[up])),
            (float(step_mm[across]), float(step_mm[up])),
        )
    return projections
