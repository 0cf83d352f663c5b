"""Events as BIDS tables or FSL three-column files."""

from pathlib import Path

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError
from boldscope.compute.events import Condition, Events
from boldscope.compute.io.files import natural_key, stem
from boldscope.compute.io.tables import (
    Table,
    read_matrix,
    read_table,
    write_table,
)

_ONSET = ("onset", "onsets", "onset_s", "onset_sec")
_DURATION = ("duration", "durations", "duration_s", "duration_sec")
_CONDITION = ("trial_type", "condition")
_AMPLITUDE = ("amplitude", "modulation", "weight")


def read_events(path: Path) -> Events:
    """Read events with onsets in seconds from the first volume."""
    if _is_three_column(path):
        onsets_s, durations_s, amplitudes = read_matrix(path).T
        cells = {"onset": onsets_s, "duration": durations_s, "amplitude": amplitudes}
        text = {name: tuple(map(str, values)) for name, values in cells.items()}
        text["trial_type"] = (stem(path),) * len(onsets_s)
        return _from_table(Table(path.name, text, tuple(range(1, len(onsets_s) + 1))))
    return _from_table(read_table(path, expect=_ONSET + _DURATION + _CONDITION))


def write_events(path: Path, events: Events) -> None:
    """Write a BIDS events table."""
    conditions = events.conditions
    onsets_s = np.concatenate([c.onsets_s for c in conditions])
    columns = {
        "onset": onsets_s,
        "duration": np.concatenate([c.durations_s for c in conditions]),
        "trial_type": np.repeat(events.names, [len(c.onsets_s) for c in conditions]),
        "amplitude": np.concatenate([c.amplitudes for c in conditions]),
    }
    if (columns["amplitude"] == 1).all():
        del columns["amplitude"]
    order = np.argsort(onsets_s, kind="stable")
    write_table(path, {name: values[order] for name, values in columns.items()})


def _is_three_column(path: Path) -> bool:
    try:
        return bool(read_matrix(path).shape[1] == 3)
    except InputError:
        return False


def _from_table(table: Table) -> Events:
    notes = list(table.warnings)
    onsets_s = table.numbers(table.require(*_ONSET))
    durations_s = np.full(len(table), np.nan)
    amplitudes: Floats = np.ones(len(table))
    names = np.full(len(table), "event", dtype=object)
    if column := table.find(*_DURATION):
        durations_s = table.numbers(column)
    if column := table.find(*_AMPLITUDE):
        amplitudes = table.numbers(column)
    if column := table.find(*_CONDITION):
        names = np.array(table.cells[column], dtype=object)
    else:
        notes.append(f'{table.name}: there is no trial_type column, so all rows are one "event".')
    if (durations_s < 0).any():
        line = table.lines[int(np.argmax(durations_s < 0))]
        raise InputError(f"{table.name}, line {line}: the duration is negative. Give 0 or more.")
    named = np.array([name.lower() not in ("", "n/a") for name in names], dtype=bool)
    keep = np.isfinite(onsets_s) & named
    if not keep.any():
        raise InputError(f"{table.name}: no row has an onset and a condition. Add the events.")
    for rows, what in (
        (~keep, "without an onset or a condition left out"),
        (keep & np.isnan(durations_s), "without a duration taken as impulses"),
        (keep & np.isnan(amplitudes), "without an amplitude given 1"),
    ):
        if rows.any():
            notes.append(f"{table.name}: {rows.sum()} of {len(table)} rows {what}.")
    durations_s, amplitudes = np.nan_to_num(durations_s), np.nan_to_num(amplitudes, nan=1)
    order = np.flatnonzero(keep)[np.argsort(onsets_s[keep], kind="stable")]
    by_name: dict[str, list[int]] = {}
    for row in order:
        by_name.setdefault(names[row], []).append(int(row))
    conditions = tuple(
        Condition(
            name, onsets_s[by_name[name]], durations_s[by_name[name]], amplitudes[by_name[name]]
        )
        for name in sorted(by_name, key=natural_key)
    )
    return Events(conditions, table.name, tuple(notes))
