"""One ROI: a named shape at a place."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.errors import InputError, require_range
from boldscope.compute.grid import Grid, transform
from boldscope.compute.rois.shapes import Point, Shape, Sphere, Voxels, as_point, corners

COLOURS = (
    "#e45f9d", "#b79af4", "#2fbf8f", "#f0e442", "#6f8ff2", "#ef6f4c", "#d98cbf", "#a6d854",
    "#b4c7e7", "#4fd8d8", "#f59fa6", "#c9b27c", "#8fd3a8", "#e6a23c", "#56b4e9", "#d0d0d0",
)  # fmt: skip
"""Colours for new ROIs, all legible on a dark canvas. Those like the conditions' come late."""

_FARTHEST_MM = 2000


def colour_for(position: int) -> str:
    """Give the default colour of the ROI at a position in its set."""
    return COLOURS[position % len(COLOURS)]


def require_point(name: str, centre_mm: Point) -> None:
    """Refuse a centre that no scanner could hold."""
    for axis, value in zip("xyz", centre_mm, strict=True):
        require_range(f'{axis} of ROI "{name}"', value, -_FARTHEST_MM, _FARTHEST_MM)


@dataclass(frozen=True)
class Roi:
    """A shape centred on a world point, with its colour and its three display switches.

    An ROI without a colour gets one when it joins a set.
    """

    name: str
    centre_mm: Point
    shape: Shape = field(default_factory=Sphere)
    colour: str = ""
    show: bool = True
    show_fibres: bool = False
    show_signal: bool = False

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise InputError("An ROI's name is empty. Give it a name.")
        object.__setattr__(self, "name", " ".join(self.name.split()))
        object.__setattr__(self, "centre_mm", as_point(self.centre_mm))
        require_point(self.name, self.centre_mm)
        if not re.fullmatch("(#[0-9a-fA-F]{6})?", self.colour):
            raise InputError(
                f'The colour of ROI "{self.name}" is "{self.colour[:20]}"; write it as #56b4e9.'
            )

    @classmethod
    def from_voxels(cls, name: str, voxel_index: Array, grid: Grid) -> Self:
        """Make an ROI of the (n, 3) voxels of a cluster, a component or an atlas region."""
        if not len(voxel_index):
            raise InputError(f'"{name}" has no voxels, so it cannot become an ROI.')
        shape, centre_mm = Voxels.around(voxel_index, grid)
        return cls(name, centre_mm, shape)

    @property
    def label(self) -> str:
        """The name and the place, for messages."""
        return f'ROI "{self.name}" at ({", ".join(f"{round(v, 1):g}" for v in self.centre_mm)}) mm'

    @property
    def bounds_mm(self) -> Floats:
        """The (2, 3) lowest and highest world coordinates inside."""
        return np.asarray(self.shape.bounds_mm + self.centre_mm)

    def moved_to(self, centre_mm: Array | Point) -> Self:
        """Give the same ROI at another place."""
        return replace(self, centre_mm=as_point(centre_mm))

    def transformed(self, affine: Floats) -> Self:
        """Carry the ROI into another space. Spheres and boxes keep their size; images deform."""
        if np.array_equal(affine, np.eye(4)):
            return self
        moved = self.moved_to(transform(affine, np.array(self.centre_mm)))
        if isinstance(self.shape, Voxels):
            return replace(moved, shape=self.shape.deformed(affine[:3, :3]))
        return moved

    def voxels(self, grid: Grid) -> Ints:
        """List the (n, 3) voxels whose centres lie inside.

        An ROI that slips between voxel centres gets the voxel that holds its own centre.
        """
        box = grid.to_voxel(corners(*self.bounds_mm))
        low = np.clip(np.ceil(box.min(axis=0)), 0, grid.shape).astype(int)
        high = np.clip(np.floor(box.max(axis=0)) + 1, low, grid.shape).astype(int)
        index = np.indices(high - low).reshape(3, -1).T + low
        inside: Ints = index[self.shape.contains(grid.to_world(index) - self.centre_mm)]
        if len(inside):
            return inside
        nearest, on_grid = grid.nearest(np.array([self.centre_mm]))
        return nearest[on_grid]
