"""Glass-brain maximum intensity projections of the thresholded map."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from boldscope.app.page import Page
from boldscope.app.results import maps, selection
from boldscope.app.results.ground import ground, placed_template
from boldscope.app.view.thresholds import Slot
from boldscope.app.widgets.cards import card, data
from boldscope.app.widgets.controls import segments
from boldscope.app.wiring.feeds import feed
from boldscope.compute.activation.projections import PLANES, Projection, project
from boldscope.compute.arrays import Bools, Floats
from boldscope.compute.backdrop import glass_brain
from boldscope.compute.grid import Mask, Volume


def layout() -> Component:
    """Give the card of the one threshold in use."""
    footer = html.Footer([html.Span(**data(caption="map")), html.Div(**data(bar="map"))])
    return card(
        "mips",
        "Map",
        "The strongest surviving value along each line of sight. Click a blob to go there.",
        [html.Div(projections("map"), className="planes"), footer],
        tools=[slot_buttons()],
        when="workspace!=detect;method!=compare",
    )


def slot_buttons() -> Component:
    """Offer the choice among the three thresholds."""
    return segments("slot", {slot: slot.upper() for slot in maps.SLOTS}, bare=True)


def projections(name: str) -> list[Component]:
    """Give the hosts of one map's three projections, which its card's feed fills."""
    return [html.Div(**data(mip=name, plane=plane)) for plane in PLANES]


def project_rows(
    values: Floats, mask: Mask, rows: Bools, selected: Bools | None, strength: Floats | None = None
) -> dict[str, Any]:
    """Project some rows of a map. Those outside the selection, if there is one, become ghosts."""

    def of(chosen: Bools) -> dict[str, Projection]:
        by = None if strength is None else strength[chosen]
        return project(values[chosen], mask.world_mm[chosen], mask.grid, by)

    if selected is None:
        return {"planes": of(rows)}
    return {"planes": of(rows & selected), "ghosts": of(rows & ~selected)}


def thresholded_mip(
    page: Page, slot: Slot, without: str = "", key: str | None = None
) -> dict[str, Any]:
    """Project a map at one threshold, narrowed to the selection but for one kind of part."""
    kept, shown = maps.thresholded(page, slot, key), maps.measure(page, key)
    mask = kept.statmap.mask
    chosen = selection.selected_rows(page, mask, without)
    drawn = project_rows(shown.values, mask, kept.labels > 0, chosen, kept.statmap.values)
    caption = "⚠ Outside the run · " * maps.lies_elsewhere(page, key) + maps.describe(kept)
    return drawn | {"scale": shown.scale, "caption": caption, "mark": slot}


@feed("mips")
def _mips(page: Page) -> dict[str, Any]:
    mip = thresholded_mip(page, page.view.slot)
    kept = maps.thresholded(page, page.view.slot)
    words = kept.statmap.name, str(kept.parameters), *mip["caption"].split(" · ")
    mip["caption"] = " · ".join(dict.fromkeys(words))
    return {"mips": {"map": mip}}


@feed("glass")
def _glass(page: Page) -> dict[str, Any]:
    place = ground(page)

    def compute(_: object) -> dict[str, Projection]:
        if place.space.to_mni is not None:
            return glass_brain(placed_template(place.space.to_mni), place.bounds_mm)
        if place.mask is None:
            return {}
        return glass_brain(Volume(place.mask.rows.data >= 0, place.mask.grid), place.bounds_mm)

    identity = (
        place.bounds_mm,
        place.space.to_mni if place.space.is_mni else (place.space, place.mask),
    )
    planes = page.scan.analysis("glass", 1, identity, compute).get()
    return {"bounds": place.bounds_mm.tolist(), "planes": planes}
