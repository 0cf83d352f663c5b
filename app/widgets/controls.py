"""Controls that are bound to a setting of the view, and take their label and help from it."""

import json
from collections.abc import Mapping
from itertools import count
from typing import Any

import dash_mantine_components as dmc
from dash import Output, html
from dash.development.base_component import Component

from boldscope.app.view.model import View
from boldscope.app.widgets.cards import data, label

_serial = count()


def control_id(setting: str, kind: str, place: str = "") -> dict[str, str]:
    """Identify a control. Name its ``place`` if a panel is to set its properties."""
    if setting not in View.model_fields:
        raise KeyError(setting)
    return {"setting": setting, "kind": kind, "place": place or str(next(_serial))}


def choices_of(setting: str, place: str = "side") -> Output:
    """Name a list's choices as a panel's output."""
    return Output(control_id(setting, "choice", place), "data")


def choices(options: Mapping[str, str]) -> list[dict[str, str]]:
    """Spell values and their labels as Mantine wants them."""
    return [{"value": value, "label": text} for value, text in options.items()]


def select(
    setting: str,
    options: Mapping[str, str] | None = None,
    *,
    place: str = "",
    bare: bool = False,
    when: str | None = None,
    **props: Any,
) -> Component:
    """Offer a list of choices."""
    control = dmc.Select(
        id=control_id(setting, "choice", place),
        data=choices(options or {}),
        value=_default(setting),
        allowDeselect=False,
        checkIconPosition="right",
        comboboxProps={"width": "max-content", "position": "bottom-start", "keepMounted": False},
        size="xs",
        **_labelled(setting, bare),
        **props,
    )
    return _wrap(setting, control, when)


def segments(
    setting: str, options: Mapping[str, str], *, bare: bool = False, when: str | None = None
) -> Component:
    """Offer a few choices, all in sight."""
    title = _title(setting)
    buttons = [button(text, "", **{setting: value}) for value, text in options.items()]
    group = html.Div(buttons, className="segments", role="group", **label(title))
    return _wrap(setting, group if bare else [html.Span(title, className="label"), group], when)


def number(
    setting: str,
    step: float = 1,
    *,
    place: str = "",
    bare: bool = False,
    when: str | None = None,
    **props: Any,
) -> Component:
    """Take a number. An empty field means the default."""
    default = _default(setting)
    control = dmc.NumberInput(
        id=control_id(setting, "number", place),
        value="" if default is None else default,
        step=step,
        debounce=500,
        hideControls=True,
        allowedDecimalSeparators=[".", ","],
        placeholder="auto" if default is None else f"{default:g}",
        size="xs",
        **_labelled(setting, bare),
        **props,
    )
    return _wrap(setting, control, when)


def text(
    setting: str, placeholder: str = "", *, bare: bool = False, when: str | None = None
) -> Component:
    """Take a line of text, on Enter or on leaving the field."""
    control = dmc.TextInput(
        id=control_id(setting, "text"),
        value=_default(setting),
        debounce=True,
        placeholder=placeholder,
        size="xs",
        **_labelled(setting, bare),
    )
    return _wrap(setting, control, when)


def slider(
    setting: str, low: float, high: float, step: float, *, when: str | None = None
) -> Component:
    """Take a number between two bounds, live while it is dragged."""
    control = dmc.Slider(
        id=control_id(setting, "number"),
        value=_default(setting),
        min=low,
        max=high,
        step=step,
        updatemode="drag",
        size="xs",
        thumbSize=12,
        thumbLabel=_title(setting),
    )
    return _wrap(setting, [html.Span(_title(setting), className="label"), control], when, "slider")


def switch(setting: str, *, when: str | None = None) -> Component:
    """Turn something on or off."""
    control = dmc.Switch(
        id=control_id(setting, "switch"),
        checked=_default(setting),
        label=_title(setting),
        size="xs",
    )
    return _wrap(setting, control, when)


def button(caption: str, help: str, *, when: str | None = None, **settings: Any) -> Component:
    """Change some settings on a click. The button looks pressed while they all hold."""
    return html.Button(caption, title=help or None, **data(set=json.dumps(settings), when=when))


def _default(setting: str) -> Any:
    return View.model_fields[setting].default


def _title(setting: str) -> str:
    return View.model_fields[setting].title or setting


def _labelled(setting: str, bare: bool) -> dict[str, Any]:
    return label(_title(setting)) if bare else {"label": _title(setting)}


def _wrap(setting: str, children: Any, when: str | None, kind: str = "") -> Component:
    return html.Div(
        children,
        className=f"control {kind}".strip(),
        title=View.model_fields[setting].description,
        **data(when=when, control=setting),
    )
