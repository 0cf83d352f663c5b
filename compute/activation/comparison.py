"""Where two or three maps agree, whatever their grids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from boldscope.compute.activation.thresholds import Thresholded
from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.errors import InputError
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.limits import Limit

_WORK_PER_VOXEL = 100  # resampling takes many times the memory of an image on the same grid


@dataclass(frozen=True, eq=False)
class Finding:
    """The voxels that a method searched, and for each of them whether it was found active."""

    name: str
    mask: Mask
    active: Bools

    @classmethod
    def of(cls, result: Thresholded) -> "Finding":
        """Take what survives of a map."""
        statmap = result.statmap
        return cls(f"{statmap.name}, {result.parameters}", statmap.mask, result.labels > 0)


@dataclass(frozen=True)
class Agreement:
    """Two findings, by position, within the voxels that both searched.

    ``dice`` is NaN if neither found anything there.
    """

    first: int
    second: int
    dice: float
    both_mm3: float
    only_first_mm3: float
    only_second_mm3: float


@dataclass(frozen=True, eq=False)
class Overlap:
    """The findings on the finest of their grids: findings × rows of ``mask``."""

    names: tuple[str, ...]
    mask: Mask
    searched: Bools
    active: Bools
    agreements: tuple[Agreement, ...]
    warnings: tuple[str, ...] = ()

    @property
    def membership(self) -> Ints:
        """Per row, the sum of ``2 ** k`` over the findings ``k`` that hold it."""
        return np.asarray(np.packbits(self.active, axis=0, bitorder="little")[0])


@dataclass(frozen=True, eq=False)
class RegionFinding:
    """One region, with each finding's active volume in it.

    A finding that searched less than half of what the others found here has neither found nor
    missed it. ``where_mm`` is an active voxel to look at, a disputed one if any finding missed.
    """

    label: int
    name: str
    volumes_mm3: tuple[float, ...]
    found_by: tuple[int, ...]
    missed_by: tuple[int, ...]
    where_mm: Floats


def compare_findings(findings: Sequence[Finding]) -> Overlap:
    """Bring the findings to one grid by nearest neighbour, and measure each pair's agreement."""
    if not 2 <= len(findings) <= 3:
        raise InputError(f"There are {len(findings)} maps to compare; choose two or three.")
    mask = _common_mask([finding.mask for finding in findings])
    rows = np.stack([finding.mask.rows_at(mask.world_mm) for finding in findings])
    searched = rows >= 0
    active = searched & np.stack([f.active[r] for f, r in zip(findings, rows, strict=True)])
    names = tuple(finding.name for finding in findings)
    agreements, notes = [], []
    for a, b in combinations(range(len(findings)), 2):
        shared = searched[a] & searched[b]
        in_a, in_b = active[a, shared], active[b, shared]
        counts = np.array([np.sum(in_a & in_b), np.sum(in_a & ~in_b), np.sum(in_b & ~in_a)])
        total = in_a.sum() + in_b.sum()
        dice = float(2 * counts[0] / total) if total else float("nan")
        agreements.append(Agreement(a, b, dice, *(counts * mask.grid.voxel_volume_mm3).tolist()))
        if not shared.any():
            notes.append(f'"{names[a]}" and "{names[b]}" share no voxel. Are they in one space?')
        elif (left_out := 1 - total / max(active[[a, b]].sum(), 1)) > 0.05 and active[[a, b]].any():
            notes.append(
                f'{left_out:.0%} of what "{names[a]}" and "{names[b]}" found lies outside the '
                "other's mask, and does not count in their Dice coefficient."
            )
    return Overlap(names, mask, searched, active, tuple(agreements), tuple(notes))


def compare_regions(
    overlap: Overlap, labels: Ints, names: Mapping[int, str], least_mm3: float = 200.0
) -> tuple[RegionFinding, ...]:
    """List the regions in which any finding has ``least_mm3``: the disputed first, then by size.

    ``labels`` has one region per row of ``overlap.mask``; those without a name are skipped.
    """
    anywhere = np.flatnonzero(overlap.active.any(axis=0))
    regions = []
    for label in set(np.unique(labels[anywhere]).tolist()) & set(names):
        rows = anywhere[labels[anywhere] == label]
        active = overlap.active[:, rows]
        volumes_mm3 = active.sum(axis=1) * overlap.mask.grid.voxel_volume_mm3
        found = (volumes_mm3 >= least_mm3) & (volumes_mm3 > 0)
        if not found.any():
            continue
        missed = ~found & (overlap.searched[:, rows].mean(axis=1) >= 0.5)
        votes = active[found].sum(axis=0) - active[missed].sum(axis=0)
        world_mm = overlap.mask.world_mm[rows[votes == votes.max()]]
        regions.append(
            RegionFinding(
                label=label,
                name=names[label],
                volumes_mm3=tuple(volumes_mm3.tolist()),
                found_by=tuple(np.flatnonzero(found).tolist()),
                missed_by=tuple(np.flatnonzero(missed).tolist()),
                where_mm=world_mm[np.linalg.norm(world_mm - world_mm.mean(0), axis=1).argmin()],
            )
        )
    return tuple(sorted(regions, key=lambda r: (not r.missed_by, -max(r.volumes_mm3), r.label)))


def _common_mask(masks: Sequence[Mask]) -> Mask:
    """Give the voxels that any mask covers, on the finest grid, extended to hold them all."""
    grid = min((mask.grid for mask in masks), key=lambda grid: grid.voxel_volume_mm3)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    reach = [np.array([(0, 0, 0), np.subtract(grid.shape, 1)])]
    for mask in masks:
        low, high = mask.index.min(axis=0) - 0.49, mask.index.max(axis=0) + 0.49
        reach.append(np.rint(grid.to_voxel(mask.grid.to_world(low + corners * (high - low)))))
    first, last = np.vstack(reach).min(axis=0), np.vstack(reach).max(axis=0)
    x, y, z = (int(size) for size in last - first + 1)
    Limit.IMAGE_VALUES.check(x * y * z * _WORK_PER_VOXEL, "The maps' common grid")
    affine = grid.affine.copy()
    affine[:3, 3] = grid.to_world(first)
    common = Grid((x, y, z), affine)
    world_mm = common.to_world(np.moveaxis(np.indices(common.shape), 0, -1))
    return Mask.from_array(np.any([mask.rows_at(world_mm) >= 0 for mask in masks], axis=0), common)
