"""The sections of one subject's page: one for each run."""

import numpy as np

from boldscope.app.report import pictures
from boldscope.app.report.activation import Z_LIMIT, brain
from boldscope.app.report.blocks import Section
from boldscope.app.report.plan import Plan
from boldscope.compute.activation.glm.expressions import write_contrast
from boldscope.compute.group import tables
from boldscope.compute.group.maps import z_height
from boldscope.compute.group.stack import Summary, Z
from boldscope.compute.statmap import StatMap
from boldscope.compute.study.recipes.cohort import Cohort
from boldscope.compute.study.recipes.quality import quality
from boldscope.compute.study.recipes.summaries import map_label, run_effect, run_map
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.sources import RunSource
from boldscope.compute.study.store import Analysis

_MOST_MAPS = 6


def run_section(cohort: Cohort, source: RunSource, plan: Plan) -> Section:
    """Show a run's quality and its maps, in its own space."""
    scan, section = Scan(source, cohort.store), Section(source.label, notes=list(source.notes))
    if source.id in cohort.excluded_runs:
        section.notes.append(cohort.excluded_runs[source.id])
    if source.bold:
        with section.block("Quality") as block:
            measured = quality(scan).get()
            block.caption = (
                f"{len(measured.fd_mm)} volumes at a TR of {measured.tr_s:g} s. "
                f"{scan.space.get().reason}."
            )
            block.table = {name: [value] for name, value in measured.figures().items()}
            block.pictures.append(pictures.carpet(measured))
            block.numbers["volumes"] = tables.quality_table(measured)
            block.numbers["carpet"] = tables.carpet_table(measured)
            block.notes += measured.warnings
        if quality(scan).find() is None:
            return section
    if source.events or source.maps:
        with section.block("Maps") as block:
            block.caption = f"z at p < {plan.subject_alpha:g}, uncorrected, in the run's own space."
            for title, analysis in _maps(scan, plan).items():
                summary = analysis.get()
                z = StatMap(summary.values[:, Z], summary.mask, title, "z")
                if np.isnan(z.values).all():
                    block.notes.append(f"{title} is no known statistic, so it is not drawn.")
                    continue
                kept = z.values >= z_height(plan.subject_alpha)
                block.brains.append(brain(z, kept, Z_LIMIT, title))
                block.numbers[title] = {k: v[kept] for k, v in tables.map_table(z).items()}
            block.colour_bar = pictures.colour_bar(Z_LIMIT, "z", signed=False)
            block.notes += scan.events.warnings if source.bold and scan.events else ()
    return section


def _maps(scan: Scan, plan: Plan) -> dict[str, Analysis[Summary]]:
    if not scan.source.bold or scan.events is None:
        return {map_label(path): run_map(scan, path) for path in scan.source.maps[:_MOST_MAPS]}
    names = scan.events.names
    contrasts = {text: text for text in plan.contrasts if scan.source.task in plan.tasks}
    contrasts = contrasts or {name: write_contrast({name: 1}, names) for name in names[:_MOST_MAPS]}
    return {title: run_effect(scan, text, plan.glm) for title, text in contrasts.items()}
