"""Cortical surfaces, and BOLD mapped onto them from fibre ends or along normals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from boldscope.compute.arrays import Array, Bools, Floats, Ints
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.grid import Mask
from boldscope.compute.mesh import Mesh

Layer: TypeAlias = Literal["white", "middle", "pial", "unfolded"]
"""Where a surface lies in the cortex. An ``unfolded`` one (inflated, sphere) lies nowhere."""

FIBRE_REACH_MM = 3.0

_HALF_CORTEX_MM = 1.5
_SAMPLES_PER_VERTEX = 8
_MIDDLE_OF_CORTEX = {"white": 1, "middle": 0, "pial": -1, "unfolded": 0}


@dataclass(frozen=True, eq=False)
class Surface:
    """A mesh with its layer and where it came from."""

    mesh: Mesh
    layer: Layer
    name: str
    warnings: tuple[str, ...] = ()

    @property
    def mid_cortex_mm(self) -> Floats:
        """For each vertex, the point halfway through the grey matter along its normal."""
        depth_mm = _HALF_CORTEX_MM * _MIDDLE_OF_CORTEX[self.layer]
        return np.asarray(self.mesh.vertices_mm + depth_mm * self.mesh.normals)

    @classmethod
    def joined(cls, parts: Sequence["Surface"]) -> "Surface":
        """Put the hemispheres of one layer together."""
        firsts = np.cumsum([0, *(len(part.mesh.vertices_mm) for part in parts)])
        faces = [part.mesh.faces + first for part, first in zip(parts, firsts, strict=False)]
        vertices_mm = np.vstack([part.mesh.vertices_mm for part in parts])
        return cls(
            Mesh(vertices_mm, np.vstack(faces).astype(np.int32)),
            parts[0].layer,
            " and ".join(part.name for part in parts),
            tuple(note for part in parts for note in part.warnings),
        )


@dataclass(frozen=True, eq=False)
class SurfaceMapping:
    """The mask's rows that each vertex averages, padded with -1, and whether fibres chose them."""

    rows: Ints
    by_fibres: Bools
    n_mask_rows: int

    def project(self, values: Array) -> Floats:
        """Turn (voxels, ...) into (vertices, ...), with NaN where a vertex has no data."""
        projected = np.asarray(self._weights @ values, dtype=np.float32)
        projected[(self.rows < 0).all(axis=1)] = np.nan
        return projected

    @cached_property
    def _weights(self) -> Any:
        vertex, _ = used = np.nonzero(self.rows >= 0)
        weights = (1 / np.bincount(vertex)[vertex]).astype(np.float32)
        shape = len(self.rows), self.n_mask_rows
        return sparse.csr_array((weights, (vertex, self.rows[used])), shape=shape)


def map_to_surface(surface: Surface, mask: Mask, fibres: Streamlines | None) -> SurfaceMapping:
    """Give a vertex the grey matter where nearby fibres end, or else that along its normal."""
    mesh = surface.mesh
    across = np.linspace(-1, 1, _SAMPLES_PER_VERTEX) + _MIDDLE_OF_CORTEX[surface.layer]
    depths_mm = _HALF_CORTEX_MM * across[:, None]
    rows = mask.rows_at(mesh.vertices_mm[:, None] + depths_mm * mesh.normals[:, None])
    by_fibres = np.zeros(len(rows), dtype=bool)
    if fibres is not None:
        ends_mm, beyond_mm = _ends(fibres)
        _, nearest = KDTree(ends_mm).query(
            mesh.vertices_mm, _SAMPLES_PER_VERTEX, distance_upper_bound=FIBRE_REACH_MM
        )
        reached = np.append(mask.rows_at(beyond_mm), -1)[nearest]
        by_fibres = np.asarray((reached >= 0).any(axis=1))
        rows[by_fibres] = reached[by_fibres]
    return SurfaceMapping(rows, by_fibres, len(mask))


def _ends(fibres: Streamlines) -> tuple[Floats, Floats]:
    """Give the fibres' ends, and points straight on from them, as tracking stops at grey matter."""
    first, last = fibres.offsets[:-1], fibres.offsets[1:] - 1
    ends_mm = fibres.points_mm[np.r_[first, last]]
    heading = ends_mm - fibres.points_mm[np.r_[first + 1, last - 1]]
    heading /= np.linalg.norm(heading, axis=1, keepdims=True).clip(1e-9)
    return ends_mm, ends_mm + _HALF_CORTEX_MM * heading
