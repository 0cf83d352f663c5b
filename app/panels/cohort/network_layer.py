"""The group network in the 3-D view, in the form that ``network.layer`` gives a run's."""

from typing import Any

import numpy as np

from boldscope.app.page import Page
from boldscope.app.results.cohort import choices, networks
from boldscope.app.widgets.colours import ColourScale
from boldscope.app.wiring.scopes import for_group
from boldscope.compute.arrays import Floats

_NODE_MM = 7.0
_MOST_MEAN_EDGES = 120
_MEAN_EDGES_SHARE = 0.2
_STILL = {"start_s": 0, "step_s": 1}


@for_group("graph")
def _graph(page: Page) -> dict[str, Any]:
    stacked, edges = choices.result(page, networks.connectivity), networks.edges(page)
    weights = np.nan_to_num(edges.values)
    reach = float(np.abs(weights).max()) or 1.0
    return {
        "points": stacked.mni_mm,
        "ends": np.column_stack(stacked.pairs).astype(np.float32),
        "sizes": np.full(len(stacked.names), _NODE_MM),
        "is_few": True,
        "weights": _STILL | {"codes": np.where(edges.kept, weights, 0)[None]},
        "scale": ColourScale("signed", -reach, reach, f"Edges: {edges.name}"),
    }


@for_group("exponents")
def _exponents(page: Page) -> Floats:
    return np.zeros(len(networks.edges(page).values), np.float32)


@for_group("node-values")
def _node_values(page: Page) -> dict[str, Any]:
    stacked, drawn = choices.result(page, networks.connectivity), _drawn(page)
    counts = np.bincount(np.column_stack(stacked.pairs)[drawn].ravel(), None, len(stacked.names))
    return {
        "frames": _STILL | {"codes": counts[None].astype(np.float32)},
        "scale": ColourScale("upper-viridis", 0, max(1, counts.max()), "Nodes: edges drawn"),
    }


@for_group("node-marks")
def _node_marks(page: Page) -> dict[str, Any]:
    stacked, edges = choices.result(page, networks.connectivity), networks.edges(page)
    drawn, selected, n = _drawn(page), networks.selected_nodes(page), len(stacked.names)
    strong, joined = np.zeros(len(edges.values), np.uint8), np.zeros(n, bool)
    strong[drawn], joined[np.column_stack(stacked.pairs)[drawn]] = 255, True
    which = f"that pass FDR {page.view.group_q:g}" if edges.test else "strongest"
    solid = joined if selected is None else joined | selected
    return {
        "marks": np.column_stack([solid, np.arange(n), solid]).astype(np.float32),
        "tokens": networks.node_tokens(page),
        "has_selection": selected is not None,
        "strong": strong,
        "least": np.abs(edges.values[drawn]).min() if drawn else np.nanmax(np.abs(edges.values)),
        "caption": f", the {len(drawn):,} {which}",
    }


def _drawn(page: Page) -> list[int]:
    """List a test's findings, or as many of the strongest means as can be told apart."""
    edges = networks.edges(page)
    ranked = [pair for pair in networks.ranked_pairs(page) if edges.kept[pair]]
    most = min(_MOST_MEAN_EDGES, max(10, int(_MEAN_EDGES_SHARE * len(ranked))))
    return ranked if edges.test else ranked[:most]
