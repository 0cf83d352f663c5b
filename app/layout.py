"""The page's skeleton. It holds every card from the start, and is the same for every viewer."""

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from boldscope.app.panels import (
    about,
    aicc,
    clusters,
    detect,
    exports,
    header,
    mips,
    mrc,
    opening,
    overlays,
    playback,
    response,
    scene,
    slices,
    thresholds,
    timeline,
)
from boldscope.app.panels.cohort import workspace as cohort
from boldscope.app.panels.network import controls as network
from boldscope.app.panels.network import degrees, layer, matrix, regions
from boldscope.app.panels.rois import controller, fibres, links
from boldscope.app.panels.rois import controls as rois
from boldscope.app.widgets.cards import label, needing
from boldscope.app.widgets.colours import ACCENT
from boldscope.app.workspaces import WORKSPACES

__all__ = ["layer", "overlays", "page_layout"]  # those two only register feeds

_CARDS = (
    scene.layout,
    mips.layout,
    thresholds.layout,
    aicc.layout,
    mrc.layout,
    matrix.layout,
    degrees.layout,
    links.layout,
    links.counts_layout,
    fibres.trace_layout,
    fibres.prediction_layout,
    slices.layout,
    controller.layout,
    response.layout,
    regions.layout,
    clusters.layout,
    *detect.CARDS,
    *cohort.CARDS,
    timeline.layout,
)
_SECTIONS = (
    *detect.SECTIONS,
    rois.sets,
    rois.links,
    rois.scenes,
    rois.templates,
    *cohort.SECTIONS,
    playback.controls,
    slices.controls,
    thresholds.controls,
    network.drawing,
    lambda: needing("built-network", network.building()),
    network.sparsifier,
    lambda: needing("built-network", network.cleaning()),
    network.look,
    lambda: needing("run", playback.extraction_controls()),
    slices.display_controls,
)
_THEME = {
    "fontFamily": "inherit",
    "primaryColor": "accent",
    "colors": {"accent": [ACCENT] * 10},
    "autoContrast": True,
    "defaultRadius": 4,
}


def page_layout() -> Component:
    """Put the header, the sidebar and the stage together."""
    sections = html.Div([section() for section in _SECTIONS], id="sections")
    parts = [
        header.layout(WORKSPACES),
        html.Aside([sections, header.status()], id="side", **label("Settings")),
        html.Main([html.Div(id="notices"), html.Div([card() for card in _CARDS], id="stage")]),
        *about.layout(),
        *exports.dialogs(),
        rois.new_set_dialog(),
        opening.layout(),
    ]
    themed: Component = dmc.MantineProvider(
        html.Div(parts, id="page"), theme=_THEME, forceColorScheme="dark"
    )
    return themed
