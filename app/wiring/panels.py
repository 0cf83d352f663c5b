"""Panels: Dash components and plots that are filled from a page.

They are fetched from ``panels/<name>`` and not through callbacks. Each round of a callback makes
Dash's renderer visit every component a dozen times, which took most of a click's time.
"""

from collections.abc import Callable
from dataclasses import dataclass

from dash import Dash, Output
from flask import Response, abort, request
from plotly.io.json import to_json_plotly

from boldscope.app.wiring.answers import answer
from boldscope.app.wiring.scopes import Draw, scoped


@dataclass(frozen=True)
class Panel:
    """``draw`` gives the value of the one output, or a tuple with a value for each.

    The browser asks for it while an element with ``data-source="<name>"`` is on screen.
    """

    name: str
    outputs: tuple[Output, ...]
    draw: Draw


_PANELS: dict[str, Panel] = {}


def panel(name: str, *outputs: Output) -> Callable[[Draw], Draw]:
    """Register a function as what fills some outputs."""

    def register(draw: Draw) -> Draw:
        _PANELS[name] = Panel(name, outputs, scoped(name, draw))
        return draw

    return register


def panel_names() -> list[str]:
    """List the registered panels."""
    return list(_PANELS)


def connect_panels(app: Dash) -> None:
    """Add the panels' route."""
    app.server.add_url_rule("/panels/<name>", "panels", _serve)


def _serve(name: str) -> Response:
    if name not in _PANELS:
        abort(404)
    outputs = _PANELS[name].outputs
    content, report = answer(_PANELS[name].draw, request.query_string.decode("latin-1"))
    changes = []
    if report["drawn"]:
        values = zip(outputs, [content] if len(outputs) == 1 else content or (), strict=True)
        changes = [(to.component_id, to.component_property, value) for to, value in values]
    body = to_json_plotly({"answer": report, "content": changes})
    response = Response(body, mimetype="application/json")
    response.cache_control.no_store = True
    return response
