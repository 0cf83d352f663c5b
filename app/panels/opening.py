"""The Open dialog's frame. ``assets/opening`` fills it from the routes of ``app/opening``."""

from dash import html
from dash.development.base_component import Component

from boldscope.app.widgets.cards import dialog


def button() -> Component:
    """Give the header's button."""
    return html.Button("Open", id="open", title="Open your own data, or change its files (O)")


def layout() -> Component:
    """Give the empty dialog."""
    return dialog("opening", "Open", html.Div(id="opening-body"))
