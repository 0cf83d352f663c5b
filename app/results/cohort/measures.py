"""Each subject's measure, response and components at every voxel."""

from boldscope.app.page import EmptyError, Page
from boldscope.app.results.cohort import choices
from boldscope.app.results.cohort.choices import Choice, cohort, runs
from boldscope.app.wiring.jobs import job
from boldscope.compute.activation.glm.expressions import parse_contrast, write_contrast
from boldscope.compute.errors import InputError
from boldscope.compute.group.ica import GroupIca, IcaParameters
from boldscope.compute.group.maps import MeanResponse
from boldscope.compute.group.stack import Stack
from boldscope.compute.study.recipes import cohort as stacks
from boldscope.compute.study.recipes import group
from boldscope.compute.study.recipes.cohort import Runs
from boldscope.compute.study.recipes.summaries import POOLED
from boldscope.compute.study.store import Analysis


@job("cohort-measure", "Measuring each subject")
def measure(page: Page) -> Analysis[Stack]:
    """Stack the view's measure."""
    return _stack(page, runs(page), choices.measure_choice(page).key)


@job("cohort-paired", "Measuring the other half of each pair")
def subtracted(page: Page) -> Analysis[Stack]:
    """Stack what a paired test subtracts."""
    own = runs(page), choices.measure_choice(page).key
    key = paired_measure_choice(page).key
    other = paired_runs(page), own[1] if key == "same" else key
    if other == own:
        raise EmptyError("A paired test needs other runs or another measure to subtract.")
    return _stack(page, *other)


@job("cohort-responses", "Averaging the subjects' responses")
def mean_response(page: Page) -> Analysis[MeanResponse]:
    """Average everyone's event-locked response, which stores :func:`responses` too."""
    return group.mean_response(cohort(page), responses(page))


@job("group-ica", "Finding the group's components")
def ica(page: Page) -> Analysis[GroupIca]:
    """Unmix the runs."""
    choices.require_several(page)
    if not any(run.bold for run in cohort(page).sources(runs(page))):
        raise EmptyError("Components need BOLD runs.")
    return group.group_ica(cohort(page), runs(page), IcaParameters(page.view.ica_count))


@job("cohort-components", "Finding each subject's components")
def components(page: Page) -> Analysis[Stack]:
    """Stack each subject's own maps of the components."""
    return group.subject_components(cohort(page), runs(page), ica.analysis(page))


def component_index(page: Page) -> int:
    """Give the chosen component, counted from 0."""
    return min(page.view.ica_component, len(choices.result(page, ica).shares)) - 1


def responses(page: Page) -> Analysis[Stack]:
    """Stack each subject's event-locked response."""
    choices.require_several(page)
    if not choices.conditions(page):
        raise EmptyError("Responses need BOLD runs with events.")
    return stacks.responses(cohort(page), runs(page), choices.trials_choice(page).word)


def is_paired(page: Page) -> bool:
    """Tell whether each subject's measure is a difference of two."""
    return choices.test_kind(page) == "paired"


def paired_runs_choice(page: Page) -> Choice:
    """Offer the runs to subtract."""
    others = choices.runs_choice(page).options
    return Choice({"same": "The same runs"} | others, page.view.paired_runs)


def paired_measure_choice(page: Page) -> Choice:
    """Offer the measures to subtract."""
    others = choices.measure_choice(page).options
    return Choice({"same": "The same measure"} | others, page.view.paired_measure)


def paired_runs(page: Page) -> Runs:
    """Give the runs to subtract."""
    key = paired_runs_choice(page).key
    return runs(page) if key == "same" else choices.runs_of_key(key)


def _stack(page: Page, chosen: Runs, key: str) -> Analysis[Stack]:
    choices.require_several(page)
    kind, _, which = key.partition(":")
    if not kind:
        raise EmptyError("This needs a BOLD run or a statistical map of each subject.")
    if kind == "map":
        return stacks.given_maps(cohort(page), chosen, which)
    if kind == "degree":
        return stacks.degrees(cohort(page), chosen)
    names = choices.conditions(page)
    if kind == "contrast":
        return stacks.effects(cohort(page), chosen, _typed_contrast(page, names))
    is_one = kind == "is" and len(names) > 1
    contrast = write_contrast({which: 1}, names) if is_one else POOLED
    return stacks.effects(cohort(page), chosen, contrast)


def _typed_contrast(page: Page, names: tuple[str, ...]) -> str:
    text = page.view.group_contrast.strip()
    if not text:
        raise EmptyError(f"Type a contrast of {', '.join(names)}.")
    try:
        parse_contrast(text, names)  # a slip is caught here, before any run is fitted
    except InputError as error:
        raise EmptyError(str(error)) from error
    return text
