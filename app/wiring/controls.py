"""Tells the browser's view of every change to a control."""

from typing import Any

from dash import ALL, Dash, Input
from dash.development.base_component import Component

from boldscope.app.wiring.relay import relay

_PROPERTIES = {"choice": "value", "number": "value", "text": "value", "switch": "checked"}


def control_ids(layout: Component) -> list[dict[str, str]]:
    """List the controls in a layout that are bound to a setting."""
    ids: list[Any] = [getattr(component, "id", None) for component in layout._traverse()]
    return [each for each in ids if isinstance(each, dict) and "setting" in each]


def connect_controls(app: Dash) -> None:
    """Add the callbacks, which run in the browser."""
    for kind, name in _PROPERTIES.items():
        relay(app, Input({"setting": ALL, "kind": kind, "place": ALL}, name))
