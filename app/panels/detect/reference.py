"""The response that time warping looks for: the canonical one, or one fitted to seed voxels."""

import numpy as np
import plotly.graph_objects as go
from dash import Output, html
from dash.development.base_component import Component

from boldscope.app.page import EmptyError, Page
from boldscope.app.results import selection, signals
from boldscope.app.results.detect import warping
from boldscope.app.widgets.cards import card
from boldscope.app.widgets.colours import ACCENT, FAINT, MUTED, SERIES
from boldscope.app.widgets.controls import button
from boldscope.app.widgets.plots import axis, figure, figure_of, graph, line, shade
from boldscope.app.wiring.panels import panel
from boldscope.compute.activation.warping.reference import SeedFit, fit_seeds
from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.errors import InputError
from boldscope.compute.events import Condition

_BEST = 10
_MOST_EPOCHS = 60
_RESPONSE_S = 24.0


def layout() -> Component:
    """Give the card."""
    return card(
        "reference",
        "Reference",
        "The canonical response to a trial or, with seeds, a gamma variate fitted to the most "
        "frequent value of their epochs. About ten seeds in clearly active voxels do well.",
        [graph("reference"), html.Footer(html.Span(id="reference-origin"))],
        tools=[html.Div(id="best-seeds")],
        area="basis",
        when="method=warping",
    )


def canonical_figure(condition: Condition) -> go.Figure:
    """Draw the canonical response to a trial of typical length."""
    duration_s = float(np.median(condition.durations_s))
    trial = Condition(condition.name, np.zeros(1), np.array([duration_s]), np.ones(1))
    lags_s = np.linspace(0, duration_s + _RESPONSE_S, 120)
    response = predicted_response(trial, lags_s)
    return figure(
        [line(lags_s, response / response.max(), "canonical", SERIES[0])],
        xaxis=axis("Time from onset (s)"),
        yaxis=axis("Share of the peak"),
        shapes=[shade(0, duration_s, MUTED)],
        hovermode=False,
    )


def seed_figure(fit: SeedFit) -> go.Figure:
    """Draw the fit over its data: some of the epochs, and the mode of all."""
    epochs = fit.epochs[:: -(-len(fit.epochs) // _MOST_EPOCHS)]
    x = np.tile(np.r_[fit.lags_s, np.nan], len(epochs))
    y = np.column_stack([epochs, np.full(len(epochs), np.nan)]).ravel()
    dots = {"mode": "markers", "marker": {"size": 5, "color": ACCENT}}
    return figure(
        [
            line(x, y, "epochs", FAINT, 0.5),
            line(fit.lags_s, fit.mode, "mode", ACCENT) | dots,
            line(fit.lags_s, fit.fitted, "fit", SERIES[0], 2),
        ],
        xaxis=axis("Time from onset (s)"),
        yaxis=axis("SD"),
        showlegend=True,
        hovermode=False,
        margin={"t": 0},
    )


def _best_seeds(page: Page) -> Component:
    statmap = page.result(warping.warping).statmap
    chosen = selection.selected_rows(page, statmap.mask)
    rows = (
        np.flatnonzero(chosen)
        if chosen is not None and chosen.any()
        else np.arange(len(statmap.mask))
    )
    best = rows[np.argsort(-statmap.values[rows], kind="stable")[:_BEST]]
    return button(
        "Find seeds",
        f"Take the {_BEST} best voxels of the selection, or else of the brain, as seeds",
        seeds=warping.spell_seeds(statmap.mask.world_mm[best]),
        picking_seeds=False,
    )


@panel(
    "reference",
    figure_of("reference"),
    Output("reference-origin", "children"),
    Output("best-seeds", "children"),
)
def _reference(page: Page) -> tuple[go.Figure, str, Component]:
    warped, condition = page.result(warping.warping), warping.condition(page)
    fit, seeds_mm = warped.seed_fit, warping.seeds_mm(page)
    if not len(seeds_mm):
        hint = "Click active voxels on the slices." if page.view.picking_seeds else "Canonical HRF"
        return canonical_figure(condition), hint, _best_seeds(page)
    try:
        fit = fit or fit_seeds(signals.run(page), condition, seeds_mm, warped.preparation)
    except InputError as error:  # still picking: the next seed may mend it
        raise EmptyError(str(error)) from error
    count = f"{len(seeds_mm)} seed{'s' * (len(seeds_mm) > 1)}"
    origin = f"{count} · peak at {fit.peak_s:.1f} s · {fit.explained:.0%} explained"
    return seed_figure(fit), origin, _best_seeds(page)
