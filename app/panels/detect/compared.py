"""Two or three maps side by side with their overlap, and that overlap's outlines on the slices."""

from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from boldscope.app.page import Page
from boldscope.app.panels.mips import project_rows, slot_buttons, thresholded_mip
from boldscope.app.panels.overlays import replaces_outlines
from boldscope.app.panels.thresholds import map_column
from boldscope.app.results import maps, selection
from boldscope.app.results.detect import comparison
from boldscope.app.results.detect.method import comparing
from boldscope.app.widgets.cards import card, data
from boldscope.app.widgets.colours import FAINT, PANEL, SERIES, SLOTS
from boldscope.app.widgets.controls import choices, choices_of, select
from boldscope.app.wiring.feeds import feed
from boldscope.app.wiring.panels import panel
from boldscope.compute.activation.comparison import Overlap
from boldscope.compute.arrays import Ints
from boldscope.compute.backdrop import cropped
from boldscope.compute.grid import Volume

_OWN_COLOURS = tuple(SLOTS.values())
_MARK = "overlap"


def layout() -> Component:
    """Give the card."""
    columns = [
        map_column(
            name,
            html.Span(str(number), className="slot", style={"color": colour}),
            select(name, place="side", bare=True),
        )
        for number, (name, colour) in enumerate(
            zip(comparison.SETTINGS, _OWN_COLOURS, strict=True), 1
        )
    ]
    columns.append(map_column(_MARK, html.Span("Overlap")))
    return card(
        "compared",
        "Maps side by side",
        "Each at the threshold in use. The slices outline the overlap in the same colours, and the "
        "3-D view shows map 1. Click a patch to see its BOLD.",
        html.Div(columns, className="columns kept"),
        tools=[html.Span(className="remark", **data(caption="notes")), slot_buttons()],
        source="compared compared-maps",
        area="listing",
        when="workspace=detect&method=compare",
    )


def classes(met: Overlap) -> tuple[Ints, dict[str, str]]:
    """Give each voxel's class from 1, or 0, and the classes' names and colours.

    A projection keeps the largest class, so disagreement shows through agreement.
    """
    votes, n_maps = met.active.sum(axis=0), len(met.names)
    kinds = {"Both" if n_maps == 2 else "All three": (votes == n_maps, FAINT)}
    if n_maps == 3:
        kinds["Two of three"] = votes == 2, SERIES[3]
    for k, active in enumerate(met.active):
        kinds[f"Only {k + 1}"] = active & (votes == 1), _OWN_COLOURS[k]
    codes = np.select([rows for rows, _ in kinds.values()], range(1, len(kinds) + 1))
    return codes, {name: colour for name, (_, colour) in kinds.items()}


@panel("compared-maps", *map(choices_of, comparison.SETTINGS))
def _choices(page: Page) -> tuple[Any, ...]:
    offered = {key: offer.title() for key, offer in maps.offers(page).items()}
    return choices(offered), choices(offered), choices({comparison.NONE: "None"} | offered)


@feed("compared")
def _compared(page: Page) -> dict[str, Any]:
    met, mips = comparison.overlap(page), {}
    for name, key in zip(comparison.SETTINGS, comparison.compared_keys(page), strict=False):
        mip = thresholded_mip(page, page.view.slot, _MARK, key)
        mips[name] = mip | {"caption": mip["caption"].replace(" · ", "\n"), "mark": _MARK}
    mips.setdefault("third_map", {"planes": {}, "caption": "Choose a third\nmap above."})
    codes, colours = classes(met)
    volumes_ml = np.bincount(codes, minlength=6)[1:] * met.mask.grid.voxel_volume_mm3 / 1000
    chosen = selection.selected_rows(page, met.mask, _MARK)
    mips[_MARK] = project_rows(codes.astype(np.float32), met.mask, codes > 0, chosen) | {
        "palette": list(colours.values()),
        "legend": [f"{name}: {ml:.1f} ml" for name, ml in zip(colours, volumes_ml, strict=False)],
        "mark": _MARK,
    }
    return {"mips": mips | {"notes": {"planes": {}, "caption": " ".join(met.warnings)}}}


@replaces_outlines
def _outlines(page: Page) -> list[dict[str, Any]] | None:
    if not comparing(page):
        return None
    met = comparison.overlap(page)
    patches, (codes, colours) = comparison.patches(met), classes(met)
    marks = []
    for code, colour in enumerate(colours.values(), 1):
        own = np.where(codes == code, patches, 0).astype(np.min_scalar_type(patches.max()))
        labels, first_rows = np.unique(own, return_index=True)
        clicks = {
            int(label): {"selection": comparison.patch_token(met.mask.world_mm[row])}
            for label, row in zip(labels, first_rows, strict=True)
            if label
        }
        line = PANEL if colour == FAINT else colour  # grey would vanish on the anatomy
        volume = cropped(Volume(met.mask.put(own), met.mask.grid))
        marks.append(
            {"name": _MARK, "labels": volume, "choices": clicks, "colour": line, "dash": []}
        )
    return marks
