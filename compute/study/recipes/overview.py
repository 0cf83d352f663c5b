"""The table of a cohort's runs, from what is already in the store."""

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.group.tables import Columns, with_fields
from boldscope.compute.quality import FIGURES, HIGH_FD_MM
from boldscope.compute.study.recipes.cohort import Cohort, Runs
from boldscope.compute.study.recipes.quality import quality
from boldscope.compute.study.recipes.steps import STEPS, run_states
from boldscope.compute.study.scan import Scan

NOT_APPLICABLE = "n/a"

_LEAST_PEERS = 5
_OUTLYING_SDS = 3.5
_SD_PER_MAD = 1.4826
_LEAST_SPREAD = 0.1
_DOUBTS = {
    "tsnr": (-1, "low tSNR"),
    "mean_fd_mm": (1, "much motion"),
    "mean_dvars_percent": (1, "high DVARS"),
}


def overview(cohort: Cohort, runs: Runs | None = None) -> Columns:
    """Give a row per run: fields, quality figures, flags, each step's state, faults, exclusion.

    Nothing is computed, so a figure is NaN until the run's ``quality`` is stored.
    """
    sources = [source for source in cohort.study.runs if not source.is_group]
    if runs is not None:
        sources = cohort.sources(runs)
    figures = {name: np.full(len(sources), np.nan) for name in FIGURES}
    states: dict[str, list[str]] = {name: [] for name in STEPS}
    faults = []
    for row, source in enumerate(sources):
        scan = Scan(source, cohort.store)
        statuses = run_states(scan)
        for name, column in states.items():
            column.append(statuses[name].state if name in statuses else NOT_APPLICABLE)
        causes = (status.message for status in statuses.values() if status.state == "failed")
        faults.append(" ".join(dict.fromkeys(causes)))
        if source.bold and (measured := quality(scan).find()):
            for name, value in measured.figures().items():
                figures[name][row] = value
    tasks = [source.task for source in sources]
    table = {
        "subject": [source.subject for source in sources],
        "run": [source.id for source in sources],
        "label": [source.label for source in sources],
        "task": tasks,
        **figures,
        "flags": _flags(figures, tasks),
        **states,
        "fault": faults,
        "excluded": [
            cohort.excluded.get(s.subject) or cohort.excluded_runs.get(s.id, "") for s in sources
        ],
    }
    return with_fields(table, cohort.study.participants)


def _flags(figures: dict[str, Floats], tasks: list[str]) -> list[str]:
    """Mark the runs that are far worse than the others of their task."""
    raised = {words: np.zeros(len(tasks), bool) for _, words in _DOUBTS.values()}
    raised["much motion"] |= figures["mean_fd_mm"] > HIGH_FD_MM
    for task in set(tasks):
        for name, (worse, words) in _DOUBTS.items():
            peers = (np.array(tasks) == task) & np.isfinite(figures[name])
            if peers.sum() >= _LEAST_PEERS:
                median = np.median(figures[name][peers])
                excess = worse * (figures[name][peers] - median)
                # Among near-identical runs a trifling difference would count as many SDs.
                spread = max(_SD_PER_MAD * np.median(np.abs(excess)), _LEAST_SPREAD * median)
                raised[words][peers] |= excess > _OUTLYING_SDS * spread
    return [", ".join(words for words in raised if raised[words][row]) for row in range(len(tasks))]
