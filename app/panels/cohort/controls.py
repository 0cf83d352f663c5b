"""The cohort's sections of the sidebar."""

from collections.abc import Callable
from typing import Any

from dash import Output, html
from dash.development.base_component import Component

from boldscope.app.page import Page
from boldscope.app.panels.thresholds import CORRECTIONS, TAILS
from boldscope.app.results import rois
from boldscope.app.results.cohort import choices, maps, measures, networks
from boldscope.app.results.cohort.choices import Choice
from boldscope.app.results.maps import SLOTS
from boldscope.app.widgets import controls
from boldscope.app.widgets.cards import data, row, section
from boldscope.app.widgets.controls import button, choices_of, number, segments, select, text
from boldscope.app.wiring.panels import panel
from boldscope.compute.atlas import SHIPPED
from boldscope.compute.group.roll import field_names

_LISTS: dict[str, Callable[[Page], Choice]] = {
    "group_runs": choices.runs_choice,
    "group_measure": choices.measure_choice,
    "group_trials": choices.trials_choice,
    "group_by": choices.group_choice,
    "group_against": choices.against_choice,
    "group_first": choices.first_choice,
    "group_second": choices.second_choice,
    "paired_runs": measures.paired_runs_choice,
    "paired_measure": measures.paired_measure_choice,
    "group_edges": networks.edges_choice,
}
_TESTS = {
    "auto": "Automatic",
    "one-sample": "One sample",
    "two-sample": "Two groups",
    "paired": "Paired",
    "slope": "Slope on a field",
}


def _in(views: str, maps: str = "", also: str = "") -> str:
    """Spell the condition for some views of the cohort, and for some maps under Thresholds."""
    places = [
        f"workspace=cohort&cohort={views}",
        *[f"workspace=thresholds&map={maps}"] * bool(maps),
    ]
    return ";".join(f"{place}&{also}" if also else place for place in places)


def _list(setting: str, when: str | None = None) -> Component:
    return select(setting, place="side", when=when, placeholder="None")


_MEASURED = ("gallery|selection|test", f"{maps.TEST}|{maps.ROBUST}|{maps.COUNT}")
_TESTED = "|".join(maps.TESTS)


def cohort_section() -> Component:
    """Give the choice of runs, measure and groups."""
    ask = button("Compute", "Compute what this view lacks, for all runs", group_compute=True)
    cards = section(
        "Cohort",
        html.Div(ask, id="group-compute", hidden=True),
        row(_list("group_runs"), _list("group_by")),
        _list("group_measure", _in(*_MEASURED)),
        text("group_contrast", "a - b", when=_in(*_MEASURED, "group_measure=contrast")),
        _list("group_trials", _in("selection|test") + ";workspace=thresholds"),
        _list(
            "group_against",
            f"{_in('selection')};{_in('test|networks|components', _TESTED, 'group_test=slope')}",
        ),
        number(
            "subject_p",
            0.001,
            when=f"{_in('gallery')};{_in('test', maps.COUNT, 'map=' + maps.COUNT)}",
        ),
    )
    when = "workspace=cohort&cohort!=compare|twin;scope=group"
    return html.Div(cards, hidden=True, **data(when=when, source="cohort-lists"))


def test_section() -> Component:
    """Give the design of the test."""
    return section(
        "Test",
        select("group_test", _TESTS, bare=True),
        row(
            _list("group_first"),
            _list("group_second", "group_test=auto|two-sample"),
            when="group_test!=slope",
        ),
        _list("paired_runs", "group_test=paired"),
        _list("paired_measure", "group_test=paired&cohort!=networks"),
        html.Div(
            [html.Span("Adjust for", className="label"), html.Div(id="covariates")],
            title="Fields that are held constant. Click one to add or remove it.",
        ),
        when=_in("selection|test|networks|components", _TESTED),
    )


def map_section() -> Component:
    """Give the choice among the group's maps, and the threshold in use."""
    of_measure = {maps.TEST: "Test", maps.ROBUST: "Leave one out", maps.COUNT: "Count"}
    of_component = {maps.COMPONENT: "Component", maps.COMPONENT_TEST: "Its test"}
    here = "workspace=cohort"
    thresholds = (
        row(
            select(f"{slot}_correction", CORRECTIONS, bare=True),
            number(f"{slot}_alpha", 0.001, bare=True),
            when=f"{here}&slot={slot}",
        )
        for slot in SLOTS
    )
    return section(
        "Group map",
        segments("map", of_measure, bare=True, when=f"{here}&cohort=test"),
        segments("map", of_component, bare=True, when=f"{here}&cohort=components"),
        *thresholds,
        row(select("tail", TAILS), number("extent"), when=here),
        number("group_permutations", 100, when=f"map={_TESTED}"),
        button(
            "Open in Thresholds", "See it at three thresholds", when=here, workspace="thresholds"
        ),
        when=_in("test|components", _TESTED),
    )


def network_section() -> Component:
    """Give the group network's nodes and edges."""
    return section(
        "Group network",
        segments("group_nodes", {"atlas": "Atlas regions", "rois": "ROIs"}, bare=True),
        select("atlas", SHIPPED, bare=True, when="group_nodes=atlas"),
        html.Div(
            select("roi_set", place="cohort", bare=True),
            **data(when="group_nodes=rois", source="group-rois"),
        ),
        _list("group_edges"),
        number("group_q", 0.01),
        when=_in("networks"),
    )


def component_section() -> Component:
    """Give the settings of group ICA."""
    return section(
        "Group ICA",
        row(number("ica_count"), number("ica_component")),
        when=_in("components", f"{maps.COMPONENT}|{maps.COMPONENT_TEST}"),
    )


def _covariate_buttons(page: Page) -> list[Component]:
    if choices.test_kind(page) == "slope":
        tested = choices.against_choice(page).word
    else:
        tested = choices.group_choice(page).word if choices.first_choice(page).word else ""
    held = set(choices.covariates(page, tested))
    return [
        button("✓ " * (name in held) + name, "", group_covariates="|".join(sorted(held ^ {name})))
        for name in field_names(page.study.participants)
        if name != tested
    ] or [html.Span("The participants have no other field.", className="remark")]


@panel(
    "cohort-lists",
    *map(choices_of, _LISTS),
    Output("covariates", "children"),
    Output("group-compute", "hidden"),
)
def _lists(page: Page) -> tuple[Any, ...]:
    lists = (controls.choices(choice(page).listed()) for choice in _LISTS.values())
    return *lists, _covariate_buttons(page), not choices.is_large(page)


@panel("group-rois", choices_of("roi_set", "cohort"))
def _roi_sets(page: Page) -> list[dict[str, str]]:
    names = {name: name for name in (rois.set_name(page), *rois.set_names(page))}
    return controls.choices(Choice(names, page.view.roi_set).listed())
