"""The selection: tokens such as ``region:12``, and the voxels that they stand for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from boldscope.app.page import EmptyError, Page, once_per_page
from boldscope.app.results import maps, regions, signals
from boldscope.app.results.ground import crosshair_mm, spell_point
from boldscope.app.view.thresholds import Slot
from boldscope.compute.activation.clusters import Cluster
from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.atlas import Atlas
from boldscope.compute.backdrop import cropped
from boldscope.compute.grid import Mask, Volume

_NAMED = 2


@dataclass(frozen=True, eq=False)
class Part:
    """One selected thing: the non-zero voxels of a volume, or some nodes of a network file."""

    name: str
    volume: Volume | None = None
    nodes: Bools | None = None

    @classmethod
    def of_rows(cls, name: str, rows: Bools, mask: Mask) -> "Part":
        """Take some rows of a mask."""
        return cls(name, cropped(Volume(mask.put(rows), mask.grid)))


@dataclass(frozen=True, eq=False)
class Focus:
    """The rows of the run whose signal the plots show, and what to call them."""

    name: str
    rows: Ints


Reader = Callable[[Page, str], Part | None]

_READERS: dict[str, Reader] = {}


def selectable(kind: str) -> Callable[[Reader], Reader]:
    """Register what ``kind:which`` means. The reader gives None for what does not exist here."""

    def register(reader: Reader) -> Reader:
        _READERS[kind] = reader
        return reader

    return register


def tokens(page: Page) -> list[str]:
    """List what is selected."""
    return list(dict.fromkeys(filter(None, page.view.selection.split("|"))))


@once_per_page
def parts(page: Page, without: str = "") -> list[Part]:
    """Give the selected things that exist here, but for those of one kind."""
    found = (_part(page, token) for token in tokens(page) if token.partition(":")[0] != without)
    return [part for part in found if part]


def selection_name(page: Page) -> str:
    """Name the selection in a few words."""
    names = [part.name for part in parts(page)]
    more = f" + {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return " + ".join(names[:_NAMED]) + more


def selected_rows(page: Page, mask: Mask, without: str = "") -> Bools | None:
    """Mark the rows of a mask that are selected; None if nothing is."""
    volumes = [part.volume for part in parts(page, without) if part.volume is not None]
    if not volumes:
        return None
    return np.asarray(np.any([_rows(volume, mask) for volume in volumes], axis=0))


@once_per_page
def focus(page: Page) -> Focus:
    """Give the selection's voxels, or else the voxel under the crosshair."""
    chosen = selected_rows(page, signals.run(page).mask)
    if chosen is None or not chosen.any():
        return crosshair_voxel(page)
    return Focus(f"{selection_name(page)} ({chosen.sum():,} voxels)", np.flatnonzero(chosen))


def crosshair_voxel(page: Page) -> Focus:
    """Give the run's voxel under the crosshair."""
    mask = signals.run(page).mask
    row = int(mask.rows_at(crosshair_mm(page)))
    if row < 0:
        raise EmptyError("The crosshair is outside the data. Click on the brain.")
    return Focus(f"Voxel at {spell_point(mask.world_mm[row])}", np.array([row]))


def region_token(label: int) -> str:
    """Give the token of one of the atlas's regions."""
    return f"region:{label}"


def cluster_token(slot: Slot, cluster: Cluster) -> str:
    """Name a cluster by its peak, so that it stays selected while its threshold changes."""
    return f"cluster:{slot}@" + ",".join(f"{mm:.5g}" for mm in cluster.peaks[0].world_mm)


def selected_clusters(page: Page, slot: Slot) -> set[int]:
    """Give the labels of the clusters that are selected at one threshold."""
    kept, prefix = maps.thresholded(page, slot), f"cluster:{slot}@"
    places = (
        point_in(each.removeprefix(prefix)) for each in tokens(page) if each.startswith(prefix)
    )
    rows = (int(kept.statmap.mask.rows_at(mm)) for mm in places if mm is not None)
    return {int(kept.labels[row]) for row in rows if row >= 0}


def point_in(text: str) -> Floats | None:
    """Read the ``x,y,z`` of a token; None if it is no point."""
    try:
        point_mm: Floats = np.nan_to_num(np.array(text.split(","), float).reshape(3))
    except ValueError:
        return None
    return point_mm.clip(-1e4, 1e4)


def _part(page: Page, token: str) -> Part | None:
    kind, _, which = token.partition(":")
    try:
        return _READERS[kind](page, which) if kind in _READERS else None
    except EmptyError:
        return None


@lru_cache(maxsize=32)
def _rows(volume: Volume, mask: Mask) -> Bools:
    return np.asarray(volume.nearest(mask.world_mm) != 0)


@selectable("region")
def _region(page: Page, which: str) -> Part | None:
    label = int(which) if which.isdecimal() and len(which) < 10 else 0
    if (labeling := regions.file_labeling(page)) is None:
        return _region_of(regions.atlas(page), label)
    if label not in labeling.values:
        return None
    index = labeling.values.index(label)
    return Part(labeling.names[index], nodes=labeling.region == index)


@lru_cache(maxsize=64)
def _region_of(atlas: Atlas, label: int) -> Part | None:
    if label not in atlas.names:
        return None
    return Part(atlas.name(label), cropped(Volume(atlas.labels.data == label, atlas.labels.grid)))


@selectable("cluster")
def _cluster(page: Page, which: str) -> Part | None:
    given, _, place = which.partition("@")
    slot, point_mm = next((slot for slot in maps.SLOTS if slot == given), None), point_in(place)
    if slot is None or point_mm is None:
        return None
    kept = maps.thresholded(page, slot)
    row = int(kept.statmap.mask.rows_at(point_mm))
    if row < 0 or not kept.labels[row]:
        return None
    name = f"Cluster {kept.labels[row]} at {kept.parameters}"
    return Part.of_rows(name, kept.labels == kept.labels[row], kept.statmap.mask)
