"""The group's maps. They are made in MNI space, and carried into a subject's world on demand."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from boldscope.app.page import EmptyError, Page
from boldscope.app.results.cohort import choices, measures
from boldscope.app.results.cohort.choices import cohort
from boldscope.app.results.ground import ground
from boldscope.app.results.maps import Measure, Offer, offers_maps
from boldscope.app.widgets.colours import ColourScale
from boldscope.app.wiring.jobs import job
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.group.ica import GroupIca
from boldscope.compute.group.maps import GroupMap
from boldscope.compute.space import Space
from boldscope.compute.statmap import StatMap
from boldscope.compute.study.recipes import group
from boldscope.compute.study.store import Analysis

TEST, ROBUST, COUNT = "group", "group-robust", "group-count"
COMPONENT, COMPONENT_TEST = "group-component", "group-component-test"
TESTS = (TEST, ROBUST, COMPONENT_TEST)
"""The maps that come of :func:`tested`."""

_UNITS = {COUNT: "subjects", COMPONENT: "SD"}
_robust = lru_cache(maxsize=2)(GroupMap.leave_one_out)
_component = lru_cache(maxsize=4)(GroupIca.component)


@job("group-map", "Testing the group")
def tested(page: Page) -> Analysis[GroupMap]:
    """Test the measure at every voxel, or the chosen component if the view's map is that test."""
    test = replace(choices.group_test(page), permutations=page.view.group_permutations)
    if page.view.map == COMPONENT_TEST:
        require_unpaired(page)
        stack, index = measures.components.analysis(page), measures.component_index(page)
        return group.group_map(cohort(page), stack, test, component=index)
    minus = measures.subtracted.analysis(page) if measures.is_paired(page) else None
    return group.group_map(cohort(page), measures.measure.analysis(page), test, minus=minus)


def require_unpaired(page: Page) -> None:
    """Refuse a paired test of components, which are those of one set of runs."""
    if measures.is_paired(page):
        raise EmptyError("Components cannot be paired. Choose another test.")


def common_space(page: Page) -> Space:
    """Give the space of the images shown, if MNI can be reached from it."""
    space = ground(page).space
    if space.to_mni is None:
        raise EmptyError(
            f"{page.source.subject} lies outside the group's space ({space.reason}). Choose "
            "another subject."
        )
    return space


@lru_cache(maxsize=8)
def in_world(mask: Mask, space: Space) -> Mask:
    """Give voxels of MNI space, row for row, in the world of some data."""
    assert space.to_mni is not None
    return Mask(Grid(mask.grid.shape, np.linalg.solve(space.to_mni, mask.grid.affine)), mask.index)


def _count(page: Page) -> StatMap:
    if not choices.result(page, measures.measure).has_z:
        raise EmptyError("This measure has no p value to count by. Choose an effect or a map.")
    stack = measures.measure.analysis(page)
    return group.count_map(cohort(page), stack, page.view.subject_p).get()


_MAPS: dict[str, tuple[str, Callable[[Page], StatMap]]] = {
    TEST: ("test", lambda page: choices.result(page, tested).statmap),
    ROBUST: ("test without any one subject", lambda page: _robust(choices.result(page, tested))),
    COUNT: ("subjects who pass", _count),
    COMPONENT: (
        "component",
        lambda page: _component(choices.result(page, measures.ica), measures.component_index(page)),
    ),
    COMPONENT_TEST: ("test of the component", lambda page: choices.result(page, tested).statmap),
}


@offers_maps
def _offers(page: Page) -> Iterable[Offer]:
    if choices.n_subjects(page) > 1:
        for key, (title, load) in _MAPS.items():
            placed = partial(_placed, page, load)
            measure = partial(_in_unit, page, load, _UNITS[key]) if key in _UNITS else None
            yield Offer(key, partial(str, f"Group: {title}"), placed, measure, signed=not measure)


def _in_unit(page: Page, load: Callable[[Page], StatMap], unit: str) -> Measure:
    values = load(page).values
    return Measure(values, ColourScale("inferno", 0, float(values.max()), unit))


def _placed(page: Page, load: Callable[[Page], StatMap]) -> StatMap:
    space = common_space(page)
    return load(page) if space.is_mni else _moved(load(page), space)


@lru_cache(maxsize=2)
def _moved(statmap: StatMap, space: Space) -> StatMap:
    return replace(statmap, mask=in_world(statmap.mask, space))
