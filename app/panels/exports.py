"""The header's buttons and the dialogs for saved views and for the methods paragraph."""

from dash import html
from dash.development.base_component import Component

from boldscope.app.exports import cohort_steps, cohort_tables, detect, files, network_steps, steps
from boldscope.app.widgets.cards import data, dialog, icon

# These modules only register their steps and downloads.
__all__ = ["cohort_steps", "cohort_tables", "detect", "files", "network_steps", "steps"]


def buttons() -> list[Component]:
    """Give the buttons that open the dialogs."""
    return [
        icon("methods", "Methods paragraph and commands", **data(opens="methods")),
        icon("views", "Saved views, and reset", **data(opens="views")),
    ]


def dialogs() -> list[Component]:
    """Give the dialogs, which ``assets/exports`` fills."""
    return [
        dialog("methods", "Methods", html.Div(id="methods-body")),
        dialog("views", "Saved views", html.Div(id="views-body")),
    ]
