"""Tells the browser's view of every change to a control."""

from typing import Any

from dash import ALL, Dash, Input
from dash.development.base_component import Component

_PROPERTIES = {"choice": "value", "number": "value", "text": "value", "switch": "checked"}
_RELAY = """function () {
    for (const { prop_id: name, value } of dash_clientside.callback_context.triggered) {
        window.boldscope?.controlChanged(JSON.parse(name.slice(0, name.lastIndexOf("."))), value);
    }
}"""


def control_ids(layout: Component) -> list[dict[str, str]]:
    """List the controls in a layout that are bound to a setting."""
    ids: list[Any] = [getattr(component, "id", None) for component in layout._traverse()]
    return [each for each in ids if isinstance(each, dict) and "setting" in each]


def connect_controls(app: Dash) -> None:
    """Add the callbacks, which run in the browser."""
    for kind, name in _PROPERTIES.items():
        controls = Input({"setting": ALL, "kind": kind, "place": ALL}, name)
        app.clientside_callback(_RELAY, controls, prevent_initial_call=True)
