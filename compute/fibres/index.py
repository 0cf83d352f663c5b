"""A spatial index of streamlines, made of flat arrays so that the store can map it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.fibres.segments import (
    Vector,
    squared_distance,
    touches_cube,
    touches_voxels,
)
from boldscope.compute.fibres.streamlines import Streamlines, read_only
from boldscope.compute.fibres.tracemap import TraceMap, Traces, map_from, trace
from boldscope.compute.progress import Progress, silent
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import Sphere, Voxels

_CELL_MM = 5.0
_MOST_CELLS_ACROSS = 128
_STEP_IN_CELLS = 0.2
_BALL, _CUBE, _IMAGE = range(3)


@dataclass(frozen=True, eq=False)
class FibreIndex:
    """Streamlines with the stretches of them that cross each cell of a lattice.

    Cell ``c``, counted in C order, owns ``stretches[starts[c]:starts[c + 1]]``. A stretch is a
    fibre and the first and last of its segments in the cell.
    """

    streamlines: Streamlines
    traces: Traces
    origin_mm: Floats
    cell_mm: float
    shape: tuple[int, int, int]
    starts: Ints
    stretches: Ints

    def through(self, roi: Roi) -> Ints:
        """List, in order, the fibres that touch an ROI anywhere along their length."""
        # Fibres were filed by points a step apart, so look half a step beyond the ROI.
        bounds = (roi.bounds_mm - self.origin_mm) / self.cell_mm
        low = np.clip(np.floor(bounds[0] - _STEP_IN_CELLS / 2), 0, self.shape).astype(np.int64)
        high = np.clip(np.floor(bounds[1] + _STEP_IN_CELLS / 2) + 1, low, self.shape)
        cells = np.indices(high.astype(np.int64) - low).reshape(3, -1) + low[:, None]
        hit = np.zeros(len(self.streamlines), dtype=np.bool_)
        _mark(
            self.streamlines.points_mm,
            self.streamlines.offsets,
            self.starts,
            self.stretches,
            np.ravel_multi_index(tuple(cells), self.shape),
            *_standard_form(roi),
            hit,
        )
        return np.flatnonzero(hit)

    def trace_map(self, roi: Roi, fibres: Ints | None = None) -> TraceMap:
        """Map the fibres through an ROI. Pass them if they are known already."""
        fibres = self.through(roi) if fibres is None else fibres
        return map_from(self.streamlines, self.traces, fibres, roi.centre_mm)

    def no_fibres(self, roi: Roi) -> str:
        """Say that an ROI has no fibres, and what to do."""
        return (
            f"{roi.label} has no fibres in {self.streamlines.name}. Enlarge it or move it toward "
            "the white matter, and check that the tracts are in the ROIs' space."
        )


def build_index(streamlines: Streamlines, progress: Progress = silent) -> FibreIndex:
    """File every fibre under the cells that it crosses, by a counting sort."""
    progress(0, "Indexing fibres")
    points = streamlines.points_mm
    origin_mm = np.array([points[:, axis].min() for axis in range(3)], dtype=np.float64) - 1
    extent_mm = np.array([points[:, axis].max() for axis in range(3)]) + 1 - origin_mm
    cell_mm = max(_CELL_MM, float(extent_mm.max()) / _MOST_CELLS_ACROSS)
    x, y, z = (int(n) + 1 for n in extent_mm / cell_mm)
    lattice = points, streamlines.offsets, origin_mm, cell_mm, (x, y, z)
    sizes = np.zeros(x * y * z, dtype=np.int64)
    _file(*lattice, sizes, np.empty((0, 3), dtype=np.int32))
    starts = np.concatenate([[0], np.cumsum(sizes)])
    stretches = np.empty((starts[-1], 3), dtype=np.int32)
    _file(*lattice, starts[:-1].copy(), stretches)
    progress(0.4, "Tracing fibre directions")
    filed = read_only(starts, np.int64), read_only(stretches, np.int32)
    return FibreIndex(streamlines, trace(streamlines), origin_mm, cell_mm, (x, y, z), *filed)


def count_between(bundles: Sequence[Ints], n_fibres: int) -> Ints:
    """Count the fibres that each pair of bundles shares; the diagonal holds each one's own."""
    counts = np.zeros((len(bundles), len(bundles)), dtype=np.int64)
    for row, bundle in enumerate(bundles):
        member = np.zeros(n_fibres, dtype=bool)
        member[bundle] = True
        shared = [np.count_nonzero(member[other]) for other in bundles[row:]]
        counts[row, row:] = counts[row:, row] = shared
    return counts


def _standard_form(roi: Roi) -> tuple[int, Floats, Array]:
    """Give a kind, and the affine from world mm to its unit ball, unit cube or voxel indices."""
    if isinstance(roi.shape, Voxels):
        kind, inside, to_world = _IMAGE, roi.shape.image.data, roi.shape.image.grid.affine.copy()
    else:
        kind = _BALL if isinstance(roi.shape, Sphere) else _CUBE
        inside, to_world = np.zeros((1, 1, 1), dtype=bool), np.diag([*roi.shape.bounds_mm[1], 1])
    to_world[:3, 3] += roi.centre_mm
    return kind, np.linalg.inv(to_world), read_only(inside, np.bool_)


@njit(cache=True, nogil=True)
def _file(
    points: Array,
    offsets: Array,
    origin: Array,
    cell_mm: float,
    shape: tuple[int, int, int],
    cursor: Array,
    stretches: Array,
) -> None:
    """Advance each cell's cursor by its stretches, and write them if there is room."""
    writing = len(stretches) > 0
    for fibre in range(len(offsets) - 1):
        current = -1
        for segment in range(offsets[fibre + 1] - offsets[fibre] - 1):
            i = offsets[fibre] + segment
            x = (points[i, 0] - origin[0]) / cell_mm
            y = (points[i, 1] - origin[1]) / cell_mm
            z = (points[i, 2] - origin[2]) / cell_mm
            dx = (points[i + 1, 0] - origin[0]) / cell_mm - x
            dy = (points[i + 1, 1] - origin[1]) / cell_mm - y
            dz = (points[i + 1, 2] - origin[2]) / cell_mm - z
            n_steps = int(max(abs(dx), abs(dy), abs(dz)) / _STEP_IN_CELLS) + 1
            for step in range(n_steps + 1):
                t = step / n_steps
                cell = (int(x + t * dx) * shape[1] + int(y + t * dy)) * shape[2] + int(z + t * dz)
                if cell != current:
                    current = cell
                    if writing:
                        stretches[cursor[cell], 0] = fibre
                        stretches[cursor[cell], 1] = segment
                    cursor[cell] += 1
                if writing:
                    stretches[cursor[cell] - 1, 2] = segment


@njit(cache=True, nogil=True)
def _mark(
    points: Array,
    offsets: Array,
    starts: Array,
    stretches: Array,
    cells: Array,
    kind: int,
    affine: Array,
    inside: Array,
    hit: Array,
) -> None:
    for cell in cells:
        for at in range(starts[cell], starts[cell + 1]):
            fibre = stretches[at, 0]
            for segment in range(stretches[at, 1], stretches[at, 2] + 1):
                if hit[fibre]:
                    break
                a = _mapped(affine, points, offsets[fibre] + segment)
                b = _mapped(affine, points, offsets[fibre] + segment + 1)
                if kind == _BALL:
                    hit[fibre] = squared_distance(a, b) <= 1
                elif kind == _CUBE:
                    hit[fibre] = touches_cube(a, b)
                else:
                    hit[fibre] = touches_voxels(a, b, inside)


@njit(cache=True, nogil=True, inline="always")
def _mapped(affine: Array, points: Array, i: int) -> Vector:
    x, y, z = points[i, 0], points[i, 1], points[i, 2]
    return (
        affine[0, 0] * x + affine[0, 1] * y + affine[0, 2] * z + affine[0, 3],
        affine[1, 0] * x + affine[1, 1] * y + affine[1, 2] * z + affine[1, 3],
        affine[2, 0] * x + affine[2, 1] * y + affine[2, 2] * z + affine[2, 3],
    )
