"""The report's blocks on one contrast: each subject's map, and the group's tests."""

from dataclasses import dataclass

import numpy as np

from boldscope.app.report import pictures
from boldscope.app.report.blocks import Block, Brain, Section
from boldscope.app.report.plan import Plan
from boldscope.compute.activation.clusters import Cluster
from boldscope.compute.activation.glm.expressions import write_contrast
from boldscope.compute.activation.projections import project
from boldscope.compute.activation.thresholds import threshold_map
from boldscope.compute.arrays import Bools
from boldscope.compute.atlas import shipped_atlas
from boldscope.compute.group import tables
from boldscope.compute.group.design import GroupTest
from boldscope.compute.group.maps import GroupMap, subject_projections
from boldscope.compute.group.roll import groups_of
from boldscope.compute.group.selection import select
from boldscope.compute.group.stack import EFFECT, Stack
from boldscope.compute.statmap import StatMap
from boldscope.compute.study.recipes import cohort as stacks
from boldscope.compute.study.recipes.cohort import Cohort, Runs
from boldscope.compute.study.recipes.group import count_map, group_map
from boldscope.compute.study.recipes.summaries import POOLED
from boldscope.compute.study.store import Analysis

Z_LIMIT = 8.0

_MOST_MEASURES = 4
_MOST_CLUSTERS = 10


@dataclass(frozen=True)
class Measure:
    """A map of each subject, and the event-locked responses that go with it, if any."""

    title: str
    maps: Analysis[Stack]
    responses: Analysis[Stack] | None = None


def measures(cohort: Cohort, runs: Runs, plan: Plan) -> list[Measure]:
    """Take the contrasts asked for, or the conditions, or without events the runs' own maps."""
    names = cohort.conditions(runs)
    if not names:
        labels = cohort.map_labels(runs)[:_MOST_MEASURES]
        return [Measure(label, stacks.given_maps(cohort, runs, label)) for label in labels]
    if plan.contrasts:
        wanted = [(text, text, text if text in names else POOLED) for text in plan.contrasts]
    elif len(names) <= _MOST_MEASURES:
        wanted = [(name, write_contrast({name: 1}, names), name) for name in names]
    else:
        wanted = [("all conditions", POOLED, POOLED)]
    return [
        Measure(
            title,
            stacks.effects(cohort, runs, contrast, plan.glm),
            stacks.responses(cohort, runs, condition),
        )
        for title, contrast, condition in wanted
    ]


def brain(statmap: StatMap, kept: Bools, limit: float, label: str = "") -> Brain:
    """Project the kept voxels of a map inside the outline of all its voxels."""
    shown = np.where(kept, statmap.values, 0)
    projections = project(shown, statmap.mask.world_mm, statmap.mask.grid)
    return Brain(label, pictures.views(projections, limit))


def add_measure(section: Section, cohort: Cohort, measure: Measure, plan: Plan) -> None:
    """Add the small multiples, the count and the tests."""
    with section.block(f"{measure.title}: each subject") as block:
        section.notes += measure.maps.get().roll.notes()
        _show_subjects(block, cohort, measure.maps.get(), plan)
    if measure.maps.find() is None:
        return
    with section.block(f"{measure.title}: how many subjects respond") as block:
        count = count_map(cohort, measure.maps, plan.subject_alpha).get()
        n_subjects = len(measure.maps.get().roll.subjects)
        block.caption = f"Subjects with a positive effect at p < {plan.subject_alpha:g}, from 2 up."
        block.brains = [brain(count, count.values > 1, n_subjects)]
        block.colour_bar = pictures.colour_bar(n_subjects, "Subjects", signed=False)
        block.numbers["count"] = tables.map_table(count)
    for test in plan.tests():
        with section.block(f"{measure.title}: {test.kind} test") as block:
            result = group_map(cohort, measure.maps, test).get()
            block.notes += (note for note in result.roll.notes() if note not in section.notes)
            _show_test(block, cohort, measure, test, result, plan)


def _show_subjects(block: Block, cohort: Cohort, stack: Stack, plan: Plan) -> None:
    subjects = stack.roll.subjects
    groups = groups_of(cohort.study.participants, subjects, plan.group)
    parts = []
    for group, subject in sorted(zip(groups, subjects, strict=True), key=lambda pair: pair[0]):
        projections = subject_projections(stack, subject, plan.subject_alpha)
        label = f"{subject} · {group}" if plan.group else subject
        block.brains.append(Brain(label, pictures.views(projections, Z_LIMIT), subject))
        parts.append(tables.projections_table(subject, projections))
    block.caption = (
        f"Maximum intensity projections of z at p < {plan.subject_alpha:g}, uncorrected."
    )
    block.colour_bar = pictures.colour_bar(Z_LIMIT, "z", signed=False)
    if parts:
        block.numbers["projections"] = tables.joined(parts)


def _show_test(
    block: Block, cohort: Cohort, measure: Measure, test: GroupTest, result: GroupMap, plan: Plan
) -> None:
    statmap = result.statmap
    found = threshold_map(statmap, result.fwe_threshold(plan.group_alpha))
    limit = float(np.abs(statmap.values).max())
    block.caption = (
        f"Tested: {result.design.title}, in {len(result.roll.subjects)} subjects. "
        f"|t({result.design.df})| > {found.height:.2f}, FWE {plan.group_alpha:g} by permutation, "
        f"two-sided: {found.n_voxels} of {len(statmap.values):,} voxels."
    )
    block.numbers["voxels"] = tables.group_map_table(result)
    if not found.clusters:
        return
    block.brains = [brain(statmap, found.labels > 0, limit)]
    block.colour_bar = pictures.colour_bar(limit, "t")
    block.table = _cluster_table(result, found.clusters[:_MOST_CLUSTERS])
    block.numbers["clusters"] = _cluster_table(result, found.clusters)

    strongest_mm = statmap.mask.world_mm[found.labels == 1]
    participants, left_out = cohort.study.participants, result.roll.left_out
    sizes = select(measure.maps.get().without(left_out), strongest_mm)
    subjects = sizes.roll.subjects
    groups = groups_of(participants, subjects, plan.group)
    effects = {f"Effect ({sizes.unit})": sizes.values[:, EFFECT]}
    block.caption += " The plots show the first cluster. This test chose it, so they overstate it."
    block.pictures.append(pictures.strips(effects, groups, subjects))
    block.numbers["effects"] = tables.with_fields(tables.values_table(sizes), participants)
    block.notes += (
        f"Without {subject}, the first cluster's mean is not significant even at p < 0.05."
        for subject in sizes.test(test, participants).drivers()
    )
    if measure.responses is not None:
        courses = select(measure.responses.get().without(left_out), strongest_mm)
        groups = groups_of(participants, courses.roll.subjects, plan.group)
        block.pictures.append(pictures.responses(courses, groups))
        block.numbers["responses"] = tables.responses_table(courses)
        block.numbers["mean responses"] = tables.means_table(courses.means(groups), courses.lags_s)


def _cluster_table(result: GroupMap, clusters: tuple[Cluster, ...]) -> tables.Columns:
    peaks_mm = np.array([cluster.peaks[0].world_mm for cluster in clusters])
    rows = result.statmap.mask.rows_at(peaks_mm)
    return {
        "region": shipped_atlas("gyrus").names_at(peaks_mm),
        **dict(zip(("x_mm", "y_mm", "z_mm"), peaks_mm.T, strict=True)),
        "n_voxels": [cluster.n_voxels for cluster in clusters],
        "t": result.statmap.values[rows],
        "p_fwe": result.p_fwe(result.statmap.values[rows]),
        "weakest_t": result.weakest_t[rows],
        "driver": [result.roll.subjects[at] for at in result.driver[rows]],
    }
