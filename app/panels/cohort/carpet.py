"""The run's carpet plot, under its displacement and DVARS."""

import numpy as np
import plotly.graph_objects as go
from dash import Output, html
from dash.development.base_component import Component

from boldscope.app.page import Page
from boldscope.app.results import signals
from boldscope.app.widgets.cards import card
from boldscope.app.widgets.colours import ACCENT, SERIES
from boldscope.app.widgets.plots import axis, figure, figure_of, graph, line, plain
from boldscope.app.wiring.panels import panel
from boldscope.compute.quality import Quality
from boldscope.compute.study.recipes.quality import quality

_REACH_SD = 2.5
_LEAST_LABELLED = 0.08


def layout() -> Component:
    """Give the card."""
    return card(
        "carpet",
        "Carpet",
        "Up to 400 voxels over time, each in its own SDs. Motion shows as vertical stripes.",
        graph("carpet"),
        tools=[html.Span(id="carpet-run", className="remark")],
    )


def run_quality(page: Page) -> Quality:
    """Measure the run shown."""
    signals.run(page)
    return quality(page.scan).get()


def carpet_figure(measured: Quality) -> go.Figure:
    """Draw the carpet by tissue, with a line between tissues."""
    names, sizes = zip(*measured.carpet.bands, strict=True)
    ends, times_s = np.cumsum(sizes), measured.times_s
    wide = np.flatnonzero(np.array(sizes) > _LEAST_LABELLED * ends[-1])
    carpet = {
        "type": "heatmap",
        "z": measured.carpet.values.astype(np.float32),
        "x": times_s,
        "zmin": -_REACH_SD,
        "zmax": _REACH_SD,
        "colorscale": [(0, "#000"), (1, "#fff")],
        "colorbar": {
            "title": {"text": "SD"},
            "thickness": 8,
            "len": 0.66,
            "y": 0,
            "yanchor": "bottom",
            "outlinewidth": 0,
        },
        "hoverinfo": "skip",
    }
    traces = [
        carpet,
        line(times_s, measured.fd_mm, "Displacement (mm)", SERIES[0], 1, yaxis="y2"),
        line(times_s, measured.dvars_percent, "DVARS (%)", SERIES[1], 1, yaxis="y3"),
    ]
    lane = {"domain": [0.7, 1], "fixedrange": True, "rangemode": "tozero", "nticks": 3}
    lane |= {"showgrid": False, "zeroline": False, "anchor": "x", "tickmode": "auto"}
    rule = {
        "type": "line",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "line": {"color": ACCENT, "width": 1},
    }
    return figure(
        traces,
        xaxis=axis("Time (s)", range=[0, times_s[-1]], showgrid=False),
        yaxis={
            "domain": [0, 0.66],
            "autorange": "reversed",
            "tickvals": [ends[at] - sizes[at] / 2 for at in wide],
            "ticktext": [plain(names[at]) for at in wide],
        },
        yaxis2=lane | {"tickfont": {"color": SERIES[0]}},
        yaxis3=lane | {"tickfont": {"color": SERIES[1]}, "side": "right", "overlaying": "y2"},
        shapes=[rule | {"y0": end - 0.5, "y1": end - 0.5} for end in ends[:-1].tolist()],
        showlegend=True,
        margin={"t": 0},
    )


@panel("carpet", figure_of("carpet"), Output("carpet-run", "children"))
def _carpet(page: Page) -> tuple[go.Figure, str]:
    return carpet_figure(run_quality(page)), f"{page.source.subject} · {page.source.label}"
