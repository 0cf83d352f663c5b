"""The statistical maps on offer, and the chosen one at each threshold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from boldscope.app.page import EmptyError, Page, once_per_page
from boldscope.app.results.ground import ground
from boldscope.app.view.thresholds import Slot
from boldscope.app.widgets.colours import ColourScale
from boldscope.compute.activation.thresholds import (
    Thresholded,
    ThresholdParameters,
    threshold_map,
    with_kind,
)
from boldscope.compute.errors import InputError
from boldscope.compute.io.images import open_image
from boldscope.compute.io.maps import identify
from boldscope.compute.statmap import StatMap

SLOTS: tuple[Slot, ...] = ("a", "b", "c")


@dataclass(frozen=True)
class Offer:
    """A map that can be chosen. Nothing is read or computed until it is."""

    key: str
    title: Callable[[], str]
    load: Callable[[], StatMap]


Offerer = Callable[[Page], Iterable[Offer]]

_OFFERERS: list[Offerer] = []
_told = lru_cache(maxsize=4)(with_kind)
_thresholded = lru_cache(maxsize=24)(threshold_map)


def offers_maps(offerer: Offerer) -> Offerer:
    """Register a function that lists maps. Each then shows wherever any map does."""
    _OFFERERS.append(offerer)
    return offerer


@once_per_page
def offers(page: Page) -> dict[str, Offer]:
    """List the maps by their keys, the run's own files first."""
    return {offer.key: offer for offerer in _OFFERERS for offer in offerer(page)}


@once_per_page
def statmap(page: Page) -> StatMap:
    """Give the chosen map, with what the user says of its kind."""
    offered, view = offers(page), page.view
    if view.map not in offered and not page.source.maps:
        raise EmptyError("This needs a statistical map. Choose one, or open one with --map.")
    if view.map not in offered:
        page.amend(map="1")
    loaded = offered.get(view.map, offered.get("1", next(iter(offered.values())))).load()
    return _told(loaded, None if view.stat == "file" else view.stat, view.df)


def threshold_parameters(page: Page, slot: Slot) -> ThresholdParameters:
    """Give one of the three thresholds."""
    view = page.view
    alpha, correction = getattr(view, f"{slot}_alpha"), getattr(view, f"{slot}_correction")
    return ThresholdParameters(alpha, correction, view.tail, view.extent, int(view.connectivity))


@once_per_page
def thresholded(page: Page, slot: Slot) -> Thresholded:
    """Give the chosen map at one of the three thresholds."""
    chosen = statmap(page)
    if chosen.stat == "F":
        page.amend(tail="positive")
    try:
        return _thresholded(chosen, threshold_parameters(page, slot))
    except InputError as error:
        unknown = chosen.stat is None or (chosen.stat != "z" and not chosen.df)
        ask = f"{chosen.name} does not say what it holds. Give its statistic under Map."
        raise EmptyError(ask if unknown else str(error)) from error


def map_scale(page: Page) -> ColourScale:
    """Give the colour scale of the chosen map, which is the same at every threshold."""
    chosen = statmap(page)
    title = chosen.stat or "value"
    if page.view.tail == "positive":
        return ColourScale("inferno", 0, float(chosen.values.max()), title)
    reach = float(np.abs(chosen.values).max())
    return ColourScale("signed", -reach, reach, title)


def describe(kept: Thresholded) -> str:
    """Say in a line what a threshold lets through."""
    if kept.height is None:
        return "No voxel survives"
    stat = kept.statmap.stat or "value"
    relation = {"positive": f"{stat} ≥ ", "negative": f"{stat} ≤ −", "both": f"|{stat}| ≥ "}
    method = f" ({kept.method})" if kept.parameters.correction == "fwe" else ""
    return (
        f"{relation[kept.parameters.tail]}{kept.height:.2f}{method} · {kept.n_voxels:,} voxels · "
        f"{int(kept.labels.max(initial=0)):,} clusters"
    )


@offers_maps
def _files(page: Page) -> Iterable[Offer]:
    for number, path in enumerate(page.source.maps, 1):
        yield Offer(str(number), partial(_title, page, path), partial(_read, page, path))


def _read(page: Page, path: Path) -> StatMap:
    ground(page)
    return page.scan.statmap(path).get()


def _title(page: Page, path: Path) -> str:
    ground(page)
    try:
        return identify(open_image(path)).name
    except InputError:  # choosing the map gives the cause
        return path.name
