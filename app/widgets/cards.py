"""Cards: the frames that stand on the stage, and the sections of the sidebar."""

from collections.abc import Sequence
from typing import Any, Literal

from dash import html
from dash.development.base_component import Component


def data(**attributes: str | None) -> dict[str, Any]:
    """Spell ``data-*`` attributes for a Dash component.

    ``source`` names the panels or feeds whose state an element shows. ``when`` shows it only
    while settings have certain values: ``play=epochs|average``, ``scale!=``, ``a=1&b=2`` for
    both or ``a=1;b=2`` for either. ``set`` is JSON of the settings that a click on it changes,
    and ``opens`` the id of the dialog that a click shows.
    """
    return {f"data-{name}": value for name, value in attributes.items() if value is not None}


def card(
    name: str,
    title: str | Component,
    help: str,
    body: Component | Sequence[Component],
    *,
    tools: Sequence[Component] = (),
    source: str | None = None,
    area: str | None = None,
    when: str | None = None,
) -> Component:
    """Frame some content. It shows in the workspaces whose grid names its area.

    The area, and the panel or feed whose state it shows, are the card's name unless given.
    """
    heading = html.H2(title, title=help) if isinstance(title, str) else title
    enlarge = icon("enlarge", "Enlarge the panel", **data(enlarge=name))
    return html.Section(
        [
            html.Header([heading, html.Div([*tools, enlarge], className="tools")]),
            html.Div(body, className="body"),
            html.P(className="state"),
        ],
        id=name,
        className="card",
        hidden=True,
        style={"gridArea": area or name},
        **data(source=source or name, area=area or name, when=when),
    )


def section(
    title: str, *children: Component, folded: bool = False, when: str | None = None
) -> Component:
    """Group some controls under a heading that folds them away."""
    return html.Details(
        [html.Summary(title), html.Div(children, className="controls")],
        open=not folded,
        className="section",
        **data(when=when),
    )


def needing(what: Literal["run", "built-network"], *children: Component) -> Component:
    """Show controls only for a BOLD run, or only for a network that is built from one."""
    return html.Div(children, **data(needs=what))


def row(*children: Component, when: str | None = None) -> Component:
    """Set controls side by side."""
    return html.Div(children, className="row", **data(when=when))


def doubts(name: str) -> Component:
    """Give the foot of a card, which a panel fills with a paragraph for each warning."""
    return html.Div(id=f"{name}-doubts", className="doubts", tabIndex=0)


def dialog(name: str, title: str, *children: Component) -> Component:
    """Give a modal dialog, which an element with ``data-opens="<name>"`` shows."""
    return html.Dialog([html.H2(title), *children], id=name, **label(title))


def icon(name: str, help: str, **props: Any) -> Component:
    """Give a button that shows one of the icons of ``assets/styles/icons.css``."""
    return html.Button(className=f"icon {name}", title=help, **label(help), **props)


def label(text: str) -> dict[str, Any]:
    """Name a control that has no visible text."""
    return {"aria-label": text}
