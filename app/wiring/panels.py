"""Panels: Dash components that are filled from a page."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dash import Dash, Input, Output, dcc, no_update
from dash.development.base_component import Component

from boldscope.app.page import Page
from boldscope.app.wiring.answers import answer

Draw = Callable[[Page], Any]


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
        _PANELS[name] = Panel(name, outputs, draw)
        return draw

    return register


def panel_names() -> list[str]:
    """List the registered panels."""
    return list(_PANELS)


def panel_stores() -> list[Component]:
    """Give the stores through which the browser asks for each panel and hears back."""
    return [dcc.Store(id=f"{name}-{role}") for name in _PANELS for role in ("ask", "answer")]


def connect_panels(app: Dash) -> None:
    """Add every panel's callback."""
    for each in _PANELS.values():
        _connect(app, each)


def to_browser(app: Dash, handler: str, source: Input, *constants: str) -> None:
    """Pass each new value of a property to ``window.boldscope[handler]``, after ``constants``."""
    arguments = "".join(f'"{constant}", ' for constant in constants)
    script = f"function (value) {{ window.boldscope?.{handler}({arguments}value); }}"
    app.clientside_callback(script, source, prevent_initial_call=True)


def _connect(app: Dash, each: Panel) -> None:
    @app.callback(
        [Output(f"{each.name}-answer", "data"), *each.outputs],
        Input(f"{each.name}-ask", "data"),
        prevent_initial_call=True,
    )
    def fill(ask: dict[str, Any]) -> list[Any]:
        content, report = answer(each.draw, str(ask["query"]))
        values = [content] if len(each.outputs) == 1 else content
        if not report["drawn"]:
            values = [no_update] * len(each.outputs)
        return [{**report, "serial": ask["serial"]}, *(values or ())]

    to_browser(app, "answered", Input(f"{each.name}-answer", "data"), each.name)
