"""Two looks at all the voxels' peaks: Otsu's cut on their sums, and their count over time."""

import numpy as np
import plotly.graph_objects as go
from dash.development.base_component import Component

from boldscope.app.page import Page
from boldscope.app.results.detect import components
from boldscope.app.widgets.cards import card
from boldscope.app.widgets.colours import FAINT, MUTED, SERIES
from boldscope.app.widgets.plots import axis, bars, corner_note, figure, figure_of, graph, rule
from boldscope.app.wiring.panels import panel
from boldscope.compute.activation.detection.results import SumHistogram, temporal_clustering

_WHEN = "method=model-free"


def sums() -> Component:
    """Give the card of the histogram."""
    return card(
        "sums",
        "Component sums",
        "Every group of touching peaks by its summed height. Those beyond Otsu's cut are kept; "
        "it keeps some in any run, so go by the verdicts.",
        graph("sums"),
        area="basis",
        when=_WHEN,
    )


def counts() -> Component:
    """Give the card of the older method."""
    return card(
        "peak-counts",
        "Temporal clustering",
        "The older method, as a baseline: how many voxels reach their maximum in each bin of "
        "time. It says when but not where, and drift piles peaks up at the ends. Click to seek.",
        graph("peak-counts"),
        area="response",
        when=_WHEN,
    )


def sums_figure(histogram: SumHistogram) -> go.Figure:
    """Draw the histogram on a log scale, where one large component shows among thousands."""
    kept = np.where(histogram.edges[1:] > histogram.cut, SERIES[0], FAINT).tolist()
    top = np.log10(max(histogram.counts.max(), 5) * 1.5)
    return figure(
        [bars(histogram.edges, histogram.counts, kept)],
        xaxis=axis("Sum of peaks (share of the largest)", range=[0, 1]),
        yaxis=axis("Components", type="log", range=[-0.4, top], dtick=1),
        shapes=[rule(histogram.cut)],
        annotations=[corner_note(f"Otsu's cut: {histogram.cut:.2f}")],
        margin={"t": 16},
    )


@panel("sums", figure_of("sums"))
def _sums(page: Page) -> go.Figure:
    return sums_figure(page.result(components.detection).histogram)


@panel("peak-counts", figure_of("peak-counts"))
def _counts(page: Page) -> go.Figure:
    edges_s, n_voxels = temporal_clustering(page.result(components.detection), page.view.peak_bin)
    seeks = [{"t": float(time_s), "play": "run"} for time_s in (edges_s[:-1] + edges_s[1:]) / 2]
    top = int(n_voxels.argmax())
    return figure(
        [bars(edges_s, n_voxels, MUTED, customdata=seeks)],
        xaxis=axis("Time (s)"),
        yaxis=axis("Voxels at their peak"),
        annotations=[corner_note(f"most in {edges_s[top]:g}–{edges_s[top + 1]:g} s")],
        hovermode="x",
        margin={"t": 16},
    )
