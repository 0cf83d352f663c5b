"""Chooses the grid that a cohort shares, and carries masked values onto it."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import sparse

from boldscope.compute.arrays import Bools, Floats
from boldscope.compute.grid import Grid, Mask

_MNI_BOX_MM = np.array([[-90, -126, -72], [90, 90, 108]])
_SAME_MM = 1e-2


def common_grid(grids: Sequence[Grid]) -> Grid:
    """Take the commonest grid that follows MNI's axes, or else MNI's box at a typical voxel size.

    The result runs along RAS, so grids that differ only in how they are stored count as one.
    """
    upright = Counter(box for grid in grids if (box := _upright_box(grid)))
    if upright:
        low_mm, high_mm, step_mm = map(np.array, upright.most_common(1)[0][0])
    else:
        edge_mm = np.median([np.cbrt(grid.voxel_volume_mm3) for grid in grids])
        (low_mm, high_mm), step_mm = _MNI_BOX_MM, np.full(3, max(1, round(edge_mm)))
    affine = np.diag([*step_mm, 1.0])
    affine[:3, 3] = low_mm
    x, y, z = (np.rint((high_mm - low_mm) / step_mm).astype(int) + 1).tolist()
    return Grid((x, y, z), affine)


def shares_voxels(grid: Grid, other: Grid) -> bool:
    """Tell whether two grids are cuts of one lattice, so that no value needs interpolating."""
    between = np.linalg.solve(other.affine, grid.affine)
    whole = np.rint(between)
    is_turn = np.array_equal(np.abs(whole[:3, :3]).sum(axis=0), np.ones(3))
    return is_turn and np.allclose(between, whole, atol=1e-3)


def footprint(mask: Mask, grid: Grid) -> Bools:
    """Mark the voxels of a grid whose centres lie in a mask."""
    centres_mm = grid.to_world(np.moveaxis(np.indices(grid.shape), 0, -1))
    return np.asarray(mask.rows_at(centres_mm) >= 0)


def resample(values: Floats, source: Mask, target: Mask) -> Floats:
    """Carry voxels × columns to another mask in the same world; NaN outside the source.

    Interpolation is trilinear among the source's own voxels, so its edge does not fade.
    """
    nearest = source.rows_at(target.world_mm)
    if shares_voxels(source.grid, target.grid):
        moved = values[nearest].astype(np.float32)
    else:
        moved = _interpolation(source, target) @ values.astype(np.float32)
    moved[nearest < 0] = np.nan
    return np.asarray(moved)


def _interpolation(source: Mask, target: Mask) -> sparse.csr_array:
    position = source.grid.to_voxel(target.world_mm)[:, None]
    corners = np.floor(position) + list(product((0, 1), repeat=3))
    rows = source.rows_at(source.grid.to_world(corners))
    weights = np.prod(1 - np.abs(corners - position), axis=2) * (rows >= 0)
    weights /= weights.sum(axis=1, keepdims=True).clip(1e-12)
    used = weights > 0
    entries = weights[used].astype(np.float32), (np.nonzero(used)[0], rows[used])
    return sparse.csr_array(entries, (len(target), len(source)))


def _upright_box(grid: Grid) -> tuple[tuple[float, ...], ...] | None:
    """Give the lowest and highest voxel centres and the steps, unless the grid is oblique."""
    edges_mm = np.abs(grid.affine[:3, :3])
    if np.count_nonzero(edges_mm * max(grid.shape) > _SAME_MM) != 3:
        return None
    ends_mm = np.sort(grid.to_world(np.outer([0, 1], np.subtract(grid.shape, 1))), axis=0)
    return tuple(tuple(row.round(5).tolist()) for row in (*ends_mm, edges_mm.max(axis=1)))
