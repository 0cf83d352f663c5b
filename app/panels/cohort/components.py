"""The list of the group's independent components."""

from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from boldscope.app.page import EmptyError, Page
from boldscope.app.results import maps, regions, rois
from boldscope.app.results.cohort import choices, measures
from boldscope.app.results.ground import at_point
from boldscope.app.widgets.cards import card
from boldscope.app.widgets.tables import column, rows_of, table
from boldscope.app.wiring.actions import action
from boldscope.app.wiring.panels import panel
from boldscope.compute.group.ica import peak_spheres

_SET = "Component peaks"
_COLUMNS = [
    column("component", "#", "Components in order of variance", width=34, digits="d"),
    column("share", "Variance", "Its share of the reduced data's variance", width=66, digits=".1%"),
    column("region", "Peak", "The atlas's region at its peak"),
]


def layout() -> Component:
    """Give the card."""
    return card(
        "ica",
        "Components",
        "Spatial ICA of all subjects' runs. Maps are in SDs of their background. Click a row to "
        "show that component.",
        [table("ica", _COLUMNS, "No component"), html.Div(id="ica-peaks")],
    )


@panel("ica", rows_of("ica"))
def _components(page: Page) -> list[dict[str, Any]]:
    ica, atlas = choices.result(page, measures.ica), regions.atlas_if_any(page)
    shown = measures.component_index(page)
    page.amend(ica_component=shown + 1)
    return [
        {
            "id": str(index),
            "component": index + 1,
            "share": float(ica.shares[index]),
            "region": str(atlas.place(peak_mm)) if atlas else "",
            "selected": index == shown,
            "set": {"ica_component": index + 1, "selection": ""} | at_point(peak_mm),
        }
        for index, peak_mm in enumerate(ica.mask.world_mm[np.argmax(ica.maps, axis=0)])
    ]


@action("component-peaks")
def _add_peaks(page: Page) -> dict[str, str]:
    """Put a sphere on each cluster that the page lists, unless the set has one there already."""
    number, kept = measures.component_index(page) + 1, maps.thresholded(page, page.view.slot)
    if not kept.clusters:
        raise EmptyError("No cluster survives. Lower the threshold.")
    saved = rois.library(page).open(_SET).rois.entries if _SET in rois.set_names(page) else ()
    taken = {entry.roi.centre_mm for entry in saved}
    new = [roi for roi in peak_spheres(kept, f"IC{number}") if roi.centre_mm not in taken]
    if new:
        rois.add_rois(page, new, _SET)
    count = f"{len(new)} ROI{'s' * (len(new) != 1)}"
    message = f'Added {count} to the set "{_SET}".' if new else f'"{_SET}" has them already.'
    return {"set": _SET, "message": message}
