"""What every reader of events shares: the run that they are for, units, and tidying of trials."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError, require_choice
from boldscope.compute.events import Condition
from boldscope.compute.questions import UnsettledError

OnsetUnit: TypeAlias = Literal["seconds", "scans", "milliseconds"]
ONSET_UNITS: tuple[OnsetUnit, ...] = get_args(OnsetUnit)


@dataclass(frozen=True)
class RunTiming:
    """What is known of the run that events are read for, and the user's answers about them.

    ``onset_unit`` applies to files that do not state theirs. ``events_run`` picks one run,
    counted from 1, from a file that holds several. ``names`` are the run's files.
    """

    tr_s: float | None = None
    n_volumes: int | None = None
    onset_unit: OnsetUnit | None = None
    events_run: int | None = None
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.onset_unit is not None:
            require_choice("The unit of the onsets (--onset-unit)", self.onset_unit, ONSET_UNITS)

    def seconds_per(self, unit: OnsetUnit | None, file_name: str) -> float:
        """Give the length of a unit. No unit means seconds."""
        if unit != "scans":
            return 1e-3 if unit == "milliseconds" else 1.0
        if self.tr_s is None:
            raise UnsettledError(f"{file_name}: times in scans need the TR. Pass --tr.", "tr_s")
        return self.tr_s

    def choose_run(self, n_runs: int, file_name: str) -> int:
        """Give the index of this run among those of a timing file."""
        if n_runs == 1:
            return 0
        if self.events_run is not None and 1 <= self.events_run <= n_runs:
            return self.events_run - 1
        named = re.search(r"run[-_]?0*(\d{1,3})", "".join(self.names[:1]), re.IGNORECASE)
        raise UnsettledError(
            f"{file_name}: it holds the timing of {n_runs} runs. Say which one this is with "
            f"--events-run, from 1 to {n_runs}.",
            "events_run",
            tuple(range(1, n_runs + 1)),
            int(named[1]) if named and 1 <= int(named[1]) <= n_runs else None,
        )


def make_condition(
    file_name: str,
    name: str,
    onsets: Sequence[float] | Floats,
    durations: Sequence[float] | Floats,
    amplitudes: Sequence[float] | Floats = (1.0,),
    seconds_per_unit: float = 1.0,
) -> Condition:
    """Check, convert and sort a condition's trials. One duration or amplitude serves them all."""
    columns = [np.asarray(values, dtype=np.float64) for values in (onsets, durations, amplitudes)]
    n_trials = len(columns[0])
    if n_trials and any(len(values) not in (1, n_trials) for values in columns):
        raise InputError(
            f'{file_name}: condition "{name}" has {n_trials} onsets and {len(columns[1])} '
            "durations. Give one duration, or one for each onset."
        )
    trials = np.stack([np.resize(values, n_trials) for values in columns])
    if not (np.abs(trials) < 1e15).all() or (trials[1] < 0).any():
        raise InputError(
            f'{file_name}: condition "{name}" has a negative duration, or a number that is '
            "missing or absurdly large. Correct or remove that trial."
        )
    trials = trials[:, np.argsort(trials[0], kind="stable")]
    return Condition(name, trials[0] * seconds_per_unit, trials[1] * seconds_per_unit, trials[2])
