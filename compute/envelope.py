"""A smooth surface around a mask, for data that the template's cortex does not fit."""

import numpy as np
from scipy import ndimage, sparse

from boldscope.compute.grid import Mask
from boldscope.compute.mesh import Mesh

_SMOOTHING_ROUNDS = 6


def envelope(mask: Mask) -> Mesh:
    """Wrap a mask in its outer voxel faces, and round off their steps."""
    solid = np.pad(ndimage.binary_fill_holes(mask.rows.data >= 0), 1).astype(np.int8)
    quads = []
    for axis in range(3):
        along, u, v = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        square = np.array([0 * u, u, u + v, v]) + along
        change = np.diff(solid, axis=axis)
        quads.append(np.argwhere(change < 0)[:, None] + square)
        quads.append(np.argwhere(change > 0)[:, None] + square[::-1])
    corners, ids = np.unique(np.concatenate(quads).reshape(-1, 3), axis=0, return_inverse=True)
    ids = ids.reshape(-1, 4)
    if np.linalg.det(mask.grid.affine) < 0:
        ids = ids[:, ::-1]
    ring = sparse.csr_array((np.ones(ids.size), (ids.ravel(), np.roll(ids, 1, axis=1).ravel())))
    vertices_mm = mask.grid.to_world(corners - 1.5)
    for _ in range(_SMOOTHING_ROUNDS):
        vertices_mm = (vertices_mm + ring @ vertices_mm / ring.sum(axis=1)[:, None]) / 2
    faces = np.vstack([ids[:, [0, 1, 2]], ids[:, [0, 2, 3]]])
    return Mesh(vertices_mm.astype(np.float32), faces.astype(np.int32))
