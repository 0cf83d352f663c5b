"""The maps that are compared, and their agreements and disagreements as things to select."""

from functools import lru_cache

import numpy as np

from boldscope.app.page import EmptyError, Page, once_per_page
from boldscope.app.results import maps, regions, selection
from boldscope.app.results.ground import spell_point
from boldscope.compute.activation.clusters import label_clusters
from boldscope.compute.activation.comparison import (
    Finding,
    Overlap,
    RegionFinding,
    compare_findings,
    compare_regions,
)
from boldscope.compute.activation.thresholds import Thresholded
from boldscope.compute.arrays import Bools, Floats, Ints

SETTINGS = ("first_map", "second_map", "third_map")
NONE = "none"


@once_per_page
def compared_keys(page: Page) -> tuple[str, ...]:
    """Give the keys of the two or three maps. One that this run lacks gives way to another."""
    offered = maps.offers(page)
    if len(offered) < 2:
        raise EmptyError("Comparing needs two maps. Give the run's events, or another with --map.")
    given = [getattr(page.view, name) for name in SETTINGS]
    spare = iter([key for key in offered if key not in given] + list(offered))
    keys = [key if key in offered else next(spare) for key in given[:2]]
    keys.append(given[2] if given[2] in offered else NONE)
    page.amend(**dict(zip(SETTINGS, keys, strict=True)))
    return tuple(key for key in keys if key != NONE)


@once_per_page
def compared(page: Page) -> tuple[Thresholded, ...]:
    """Give each map at the threshold in use."""
    return tuple(maps.thresholded(page, page.view.slot, key) for key in compared_keys(page))


def overlap(page: Page) -> Overlap:
    """Give the maps on their common grid."""
    return _overlap(compared(page))


@lru_cache(maxsize=2)
def patches(met: Overlap) -> Ints:
    """Number the stretches of touching voxels that the same maps found; 0 where none did."""
    membership, labels = met.membership, np.zeros(len(met.mask), np.int32)
    for code in np.unique(membership[membership > 0]):
        rows = membership == code
        labels[rows] = labels.max() + _connected(met, rows)[rows]
    return labels


def patch_token(point_mm: Floats) -> str:
    """Give the token of the patch at a point."""
    return "overlap:@" + ",".join(f"{mm:.5g}" for mm in point_mm)


def region_token(region: RegionFinding) -> str:
    """Give the token of what the maps found in a region."""
    return f"overlap:{region.label}"


@once_per_page
def region_findings(page: Page) -> tuple[RegionFinding, ...]:
    """List the regions that any map found, the disputed first."""
    return compare_regions(overlap(page), *_places(page))


def rows_of_region(page: Page, region: RegionFinding) -> Bools:
    """Mark what was found in a region; if some maps missed it, only what they did not find."""
    active, (labels, _) = overlap(page).active, _places(page)
    found, missed = (active[list(by)].any(axis=0) for by in (region.found_by, region.missed_by))
    return np.asarray((labels == region.label) & found & ~missed)


def spell_maps(positions: tuple[int, ...]) -> str:
    """Name some of the compared maps by their numbers."""
    return " and ".join(str(position + 1) for position in positions)


@lru_cache(maxsize=2)
def _overlap(kept: tuple[Thresholded, ...]) -> Overlap:
    return compare_findings([Finding.of(each) for each in kept])


def _connected(met: Overlap, rows: Bools) -> Ints:
    return label_clusters(np.ones(len(rows), np.float32), rows, met.mask, 18, 0)


@once_per_page
def _places(page: Page) -> tuple[Ints, dict[int, str]]:
    """Give each found voxel's region. What lies in none goes by cluster, under negative labels."""
    met, atlas = overlap(page), regions.atlas_if_any(page)
    anywhere, labels = met.active.any(axis=0), np.zeros(len(met.mask), np.int32)
    names = {label: atlas.name(label) for label in atlas.names} if atlas else {}
    if atlas and anywhere.any():
        labels[anywhere] = atlas.labels_at(met.mask.world_mm[anywhere])
    if (loose := anywhere & (labels == 0)).any():
        clusters = _connected(met, loose)[loose]
        labels[loose] = -clusters
        middles_mm = regions.central_points(met.mask.world_mm[loose], clusters - 1)
        kind = "Outside the atlas," if atlas else "Cluster"
        names |= {-k: f"{kind} at {spell_point(mm)}" for k, mm in enumerate(middles_mm, 1)}
    return labels, names


@selection.selectable("overlap")
def _part(page: Page, which: str) -> selection.Part | None:
    met = overlap(page)
    if not which.startswith("@"):
        for region in region_findings(page):
            if str(region.label) == which:
                name = f"{region.name}, {_found_by(region.found_by, met)}"
                return selection.Part.of_rows(name, rows_of_region(page, region), met.mask)
        return None
    point_mm, labels = selection.point_in(which[1:]), patches(met)
    if point_mm is None or (row := int(met.mask.rows_at(point_mm))) < 0 or not labels[row]:
        return None
    name = f"Patch {_found_by(tuple(np.flatnonzero(met.active[:, row]).tolist()), met)}"
    return selection.Part.of_rows(name, labels == labels[row], met.mask)


def _found_by(positions: tuple[int, ...], met: Overlap) -> str:
    if len(positions) == len(met.names):
        return "in every map"
    return f"only in map{'s' * (len(positions) > 1)} {spell_maps(positions)}"
