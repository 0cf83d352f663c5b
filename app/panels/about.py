"""The dialogs that say what was read and assumed, and how the page is used."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from dash import Output, html
from dash.development.base_component import Component

from boldscope.app.page import EmptyError, Page, PendingError
from boldscope.app.results import maps, networks, regions, signals
from boldscope.app.results.ground import ground
from boldscope.app.widgets.cards import dialog
from boldscope.app.wiring.panels import panel
from boldscope.compute.errors import InputError

_POINTER = {
    "Click": "Move the crosshair, and select the region or cluster there",
    "Shift + click": "Add to the selection",
    "Drag": "Slices: move the crosshair. 3-D: turn; with Shift, pan",
    "Wheel": "Slices: go through them; with Ctrl, zoom. 3-D: zoom",
    "Right drag": "Pan a slice; a double click resets it",
}


def layout() -> list[Component]:
    """Give both dialogs."""
    pointer = [part for how, what in _POINTER.items() for part in (html.Dt(how), html.Dd(what))]
    return [
        dialog("about", "What was read and assumed", html.Div(id="about-text")),
        dialog(
            "help",
            "Keys and clicks",
            html.Dl(id="keys"),
            html.Dl(pointer),
            html.P("Rest the pointer on a setting or a panel's title for a sentence of help."),
            html.P("boldscope is for research, and not for diagnosis."),
        ),
    ]


@panel("about", Output("about-text", "children"), Output("note-count", "children"))
def _about(page: Page) -> tuple[Any, ...]:
    facts = [
        part for name, value in _facts(page).items() for part in (html.Dt(name), html.Dd(value))
    ]
    lists = {
        "Assumed, or worth knowing": tuple(dict.fromkeys(_warnings(page))),
        "About the study": page.study.warnings,
        "Skipped": page.study.skipped,
    }
    sections = [
        html.Div([html.H3(title), html.Ul([html.Li(note) for note in notes])])
        for title, notes in lists.items()
        if notes
    ]
    return [html.Dl(facts), *sections], sum(map(len, lists.values())) or ""


def _facts(page: Page) -> dict[str, str]:
    source = page.source
    facts = {"Study": page.study.name}
    with suppress(InputError, PendingError):
        facts["Space"] = ground(page).space.reason
    with suppress(InputError, PendingError, EmptyError):
        run = signals.run(page)
        size = " × ".join(f"{mm:.3g}" for mm in run.mask.grid.voxel_mm)
        facts["Run"] = f"{run.name}: {run.n_volumes} volumes, {len(run.mask):,} voxels of {size} mm"
        facts["TR"] = str(page.scan.tr).removeprefix("TR ")
        if events := signals.events(page):
            counts = (f"{each.name} ({len(each.onsets_s)})" for each in events.conditions)
            facts["Events"] = f"{events.name}: {', '.join(counts)}"
    files = {
        "Confounds": [source.confounds],
        "Mask": [source.mask],
        "Anatomy": source.anat,
        "Maps": source.maps,
        "Tracts": source.tracts,
        "Network": [source.network],
    }
    names = {kind: ", ".join(path.name for path in paths if path) for kind, paths in files.items()}
    return facts | {kind: text for kind, text in names.items() if text}


def _warnings(page: Page) -> Iterable[str]:
    def of_run() -> Iterable[str]:
        signals.run(page)
        return page.scan.warnings()

    for notes in (
        of_run,
        lambda: page.result(signals.extraction).warnings,
        lambda: page.result(signals.clustering).warnings,
        lambda: [note for slot in maps.SLOTS for note in maps.thresholded(page, slot).warnings],
        lambda: regions.atlas(page).warnings,
        lambda: networks.network(page).warnings,
    ):
        # Each failure is reported by the panel that needs that result.
        with suppress(InputError, PendingError, EmptyError), page.only_looking():
            yield from notes()
