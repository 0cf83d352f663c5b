"""Triangle meshes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boldscope.compute.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """(n, 3) vertices in world mm and (m, 3) triangles, anticlockwise as seen from outside."""

    vertices_mm: Floats
    faces: Ints

    @cached_property
    def normals(self) -> Floats:
        """Outward unit normals at the vertices, weighted by the area of the faces around."""
        a, b, c = self.vertices_mm[self.faces.T]
        normals = np.zeros(self.vertices_mm.shape, dtype=np.float32)
        np.add.at(normals, self.faces, np.cross(b - a, c - a)[:, None])
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12))
