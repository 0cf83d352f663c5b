"""Conditions as SPM keeps them: in an SPM.mat, or in a file of names, onsets and durations."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from boldscope.compute.errors import InputError
from boldscope.compute.events import Events
from boldscope.compute.io.spm import SpmModel, as_list, numbers_in, read_mat, read_model, text_in
from boldscope.compute.io.timing import OnsetUnit, RunTiming, make_condition
from boldscope.compute.questions import UnsettledError


def read_spm_timing(path: Path, timing: RunTiming) -> Events:
    """Read one run's conditions, converting scans to seconds."""
    variables = {} if path.name == "SPM.mat" else read_mat(path)
    if not variables or "SPM" in variables:
        return _from_model(path.name, read_model(path), timing)
    return _from_conditions(path.name, {k.lower(): v for k, v in variables.items()}, timing)


def _from_model(file_name: str, model: SpmModel, timing: RunTiming) -> Events:
    if not model.sessions:
        raise InputError(
            f"{file_name}: this is a second-level model, which has no onsets. "
            "Give the subject's own SPM.mat, or a table of events."
        )
    named = [at for at, session in enumerate(model.sessions) if session.scanned(timing.names)]
    if len(named) == 1 and timing.events_run is None:
        session = model.sessions[named[0]]
    else:
        session = model.sessions[timing.choose_run(len(model.sessions), file_name)]
    if timing.n_volumes and session.n_scans not in (0, timing.n_volumes):
        raise InputError(
            f"{file_name}: its onsets count from the first of {session.n_scans} scans, and the "
            f"run has {timing.n_volumes} volumes. Give the volumes that were modelled, or a "
            "table of this run's events."
        )
    unit = model.onset_unit or timing.onset_unit
    notes = []
    if timing.names and session.first_scan.name and not named and timing.events_run is None:
        notes.append(
            f"{file_name}: it was fitted to {session.first_scan.name}, and is taken to describe "
            f"{Path(timing.names[0]).name} too."
        )
    if unit is None:
        unit, note = _settle_unit(file_name, [c.onsets for c in session.conditions], timing)
        notes.append(note)
    elif timing.onset_unit not in (None, unit):
        notes.append(f"{file_name}: it states that its onsets are in {unit}, and that is used.")
    scale = replace(timing, tr_s=timing.tr_s or model.tr_s).seconds_per(unit, file_name)
    conditions = tuple(
        make_condition(file_name, c.name, c.onsets, c.durations, seconds_per_unit=scale)
        for c in session.conditions
    )
    if any(c.is_modulated for c in session.conditions):
        notes.append(f"{file_name}: its parametric modulators are left out.")
    return Events(conditions, file_name, tuple(notes))


def _from_conditions(file_name: str, variables: dict[str, Any], timing: RunTiming) -> Events:
    if not {"names", "onsets", "durations"} <= set(variables):
        raise InputError(
            f"{file_name}: it holds {', '.join(list(variables)[:8])}, but not names, onsets and "
            "durations. Give SPM's multiple-conditions file, or the SPM.mat."
        )
    names = [text_in(name) for name in as_list(variables["names"])]
    onsets, durations = (_per_condition(variables[k], len(names)) for k in ("onsets", "durations"))
    if not len(names) == len(onsets) == len(durations):
        raise InputError(
            f"{file_name}: it has {len(names)} names, {len(onsets)} lists of onsets and "
            f"{len(durations)} of durations. Give one of each for every condition."
        )
    unit = timing.onset_unit
    notes = [f"{file_name}: its parametric modulators are left out."] * ("pmod" in variables)
    if unit is None:
        unit, note = _settle_unit(file_name, onsets, timing)
        notes.append(note)
    scale = timing.seconds_per(unit, file_name)
    conditions = tuple(
        make_condition(file_name, *fields, seconds_per_unit=scale)
        for fields in zip(names, onsets, durations, strict=True)
    )
    return Events(conditions, file_name, tuple(notes))


def _per_condition(cell: Any, n_conditions: int) -> list[tuple[float, ...]]:
    """Undo the squeezing by which a cell of one vector and a vector of scalars look alike."""
    if n_conditions == 1:
        return [numbers_in(cell)]
    items = list(cell) if isinstance(cell, np.ndarray) and cell.ndim == 1 else as_list(cell)
    return [numbers_in(item) for item in items]


def _settle_unit(
    file_name: str, onsets: list[tuple[float, ...]], timing: RunTiming
) -> tuple[OnsetUnit, str]:
    """Take seconds where scans are impossible or the same; otherwise ask."""
    last = max((onset for times in onsets for onset in times), default=0.0)
    message = f"{file_name}: it does not say whether its onsets are in seconds or in scans."
    likely: OnsetUnit | None = None
    if timing.tr_s and timing.n_volumes:
        length_s = timing.tr_s * timing.n_volumes
        if timing.tr_s == 1 or timing.n_volumes < last <= length_s:
            return "seconds", f"{message} Seconds are used, as nothing else fits the run."
        ends_s: dict[OnsetUnit, float] = {"seconds": last, "scans": last * timing.tr_s}
        fitting = [unit for unit, end_s in ends_s.items() if end_s <= length_s]
        likely = max(fitting, key=ends_s.__getitem__, default=None)
        message += (
            f" The run lasts {length_s:g} s; the last onset falls at {last:.0f} s if in seconds, "
            f"and at {ends_s['scans']:.0f} s if in scans."
        )
    remedy = f"--onset-unit {likely}, the likely one," if likely else "--onset-unit seconds"
    other = "seconds" if likely == "scans" else "scans"
    raise UnsettledError(
        f"{message} Pass {remedy} or --onset-unit {other}.",
        "onset_unit",
        ("seconds", "scans"),
        likely,
    )
