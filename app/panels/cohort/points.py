"""Subjects as points in a plot, coloured by group. A click on one opens that subject."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from boldscope.app.page import Page
from boldscope.app.results.cohort import choices, values
from boldscope.app.widgets.colours import ACCENT, MUTED, TEXT, series_colour
from boldscope.app.widgets.plots import plain
from boldscope.compute.arrays import Floats
from boldscope.compute.group.roll import EVERYONE

_MANY = 100
_SYMBOLS = ("circle", "diamond", "square", "triangle-up")


def group_colour(page: Page, group: str) -> str:
    """Give a group's colour, which is the same whoever takes part."""
    known = choices.levels(page)
    return series_colour(known.index(group)) if group in known else MUTED if known else ACCENT


def subject_points(
    page: Page, subjects: Sequence[str], x: Floats, y: Floats, hover: str
) -> list[dict[str, Any]]:
    """Describe a trace for each group, and a ring around the subject shown."""
    names, groups = np.array(subjects), np.array(choices.groups(page, tuple(subjects)))
    opens, traces = values.openers(page), list[dict[str, Any]]()
    shared = {"type": "scatter", "mode": "markers", "cliponaxis": False}
    for index, group in enumerate(sorted(set(groups.tolist()))):
        own = groups == group
        marker = {"color": group_colour(page, group), "size": 4 if len(names) > _MANY else 8}
        traces.append(
            shared
            | {
                "x": x[own].tolist(),
                "y": y[own].tolist(),
                "name": plain(group),
                "showlegend": group != EVERYONE,
                "text": [plain(name) for name in names[own]],
                "customdata": [opens[name] for name in names[own]],
                "marker": marker | {"symbol": _SYMBOLS[index % len(_SYMBOLS)], "opacity": 0.9},
                "hovertemplate": f"%{{text}}: {hover}<extra></extra>",
            }
        )
    shown = names == page.view.subject
    ring = {"marker": {"symbol": "circle-open", "size": 15, "color": TEXT}, "hoverinfo": "skip"}
    return [*traces, shared | ring | {"x": x[shown], "y": y[shown], "showlegend": False}]


def spell_p(p: float) -> str:
    """Write a p value."""
    return f"p = {p:.2g}".replace("e-0", "e-")


def spell(value: float, digits: str = ".3g") -> str:
    """Write a number with a true minus sign."""
    return f"{value:{digits}}".replace("-", "−")
