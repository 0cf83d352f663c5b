"""Measures the quality of a task's runs, and notes what sets any of them apart."""

from dataclasses import dataclass

from boldscope.compute.errors import InputError
from boldscope.compute.grid import Grid
from boldscope.compute.group.lattice import common_grid, shares_voxels
from boldscope.compute.group.stack import in_mni
from boldscope.compute.progress import Progress, portion
from boldscope.compute.study.recipes.cohort import Cohort, Runs
from boldscope.compute.study.recipes.quality import quality
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis


@dataclass(frozen=True)
class Survey:
    """By run id, why a run cannot take part in every group result, or only once resampled."""

    notes: dict[str, str]


def survey(cohort: Cohort, runs: Runs) -> Analysis[Survey]:
    """Store each run's ``quality``, carrying on past the runs that cannot be read."""
    scans = [Scan(source, cohort.store) for source in cohort.sources(runs) if source.bold]
    needs_events = any(scan.source.events for scan in scans)

    def compute(progress: Progress) -> Survey:
        notes: dict[str, str] = {}
        grids: dict[str, Grid] = {}
        for done, scan in enumerate(scans):
            try:
                quality(scan).get(portion(progress, done / len(scans), (done + 1) / len(scans)))
                grids[scan.source.id] = in_mni(scan.run.get().mask, scan.space.get()).grid
                if needs_events:
                    scan.require_events("a test of the task")
            except InputError as error:
                notes[scan.source.id] = str(error)
        usual = common_grid(list(grids.values())) if grids else None
        for run_id, grid in grids.items():
            if usual and not shares_voxels(grid, usual):
                notes.setdefault(run_id, "It lies on another grid, and is resampled for the group.")
        return Survey(notes)

    inputs = tuple((s.source.id, quality(s), s.files(s.source.events)) for s in scans)
    return Analysis(cohort.store, "cohort-survey", 1, inputs, compute)
