"""ROIs' shapes as triangles, for drawing."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from boldscope.compute.arrays import Floats
from boldscope.compute.envelope import envelope
from boldscope.compute.fibres.tracemap import SAMPLES
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.rois.shapes import Box, Shape, Sphere, Voxels, corners

_MOST_CELLS_ACROSS = 20


@dataclass(frozen=True, eq=False)
class Solid:
    """The corners of triangles, three rows to each, as offsets from the centre; and normals."""

    corners_mm: Floats
    normals: Floats


@lru_cache(maxsize=512)
def solid(shape: Shape) -> Solid:
    """Wrap a shape. A large image is coarsened, so that a whole atlas stays light to draw."""
    if isinstance(shape, Sphere):
        directions = SAMPLES[ConvexHull(SAMPLES).simplices.ravel()]
        return Solid(shape.radius_mm * directions, directions)
    if isinstance(shape, Box):
        hull = ConvexHull(corners(*shape.bounds_mm))
        return Solid(hull.points[hull.simplices.ravel()], hull.equations[:, :3].repeat(3, axis=0))
    mesh = envelope(_coarsened(shape))
    return Solid(mesh.vertices_mm[mesh.faces.ravel()], mesh.normals[mesh.faces.ravel()])


def _coarsened(shape: Voxels) -> Mask:
    step = -(-max(shape.dims) // _MOST_CELLS_ACROSS)
    cells = np.argwhere(shape.image.data) // step
    inside = np.zeros(cells.max(axis=0) + 1, dtype=bool)
    inside[tuple(cells.T)] = True
    to_fine = np.diag([step, step, step, 1.0])
    to_fine[:3, 3] = (step - 1) / 2
    x, y, z = inside.shape
    return Mask.from_array(inside, Grid((x, y, z), shape.image.grid.affine @ to_fine))
