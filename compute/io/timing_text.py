"""Timing files without a header, each for one condition: FSL's and AFNI's."""

import re
from pathlib import Path

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError
from boldscope.compute.events import Events
from boldscope.compute.io.files import stem
from boldscope.compute.io.tables import data_lines, parse_number, read_matrix
from boldscope.compute.io.text import read_text
from boldscope.compute.io.timing import RunTiming, make_condition

# onset*amplitude,amplitude:duration, of which all but the onset may be left out
_AFNI_TRIAL = re.compile(r"([^*:]+)(?:\*([^*:]+))?(?::([^*:]+))?")


def read_timing_text(path: Path, timing: RunTiming, name: str | None = None) -> Events:
    """Read one condition, named after the file. Its form is told from its content."""
    lines = data_lines(read_text(path).content, path.name)
    has_marks = any("*" in line or ":" in line for _, line in lines)
    rows = [line.split() for _, line in lines]
    if has_marks or (len(set(map(len, rows))) > 1 and all(map(_rises, rows))):
        trials, note = _from_afni(path.name, lines[timing.choose_run(len(lines), path.name)])
    else:
        matrix = read_matrix(path)
        if _is_afni(matrix):
            onsets = matrix[timing.choose_run(len(matrix), path.name)]
            trials, note = _impulses(onsets), "read as AFNI onsets, without durations"
        elif matrix.shape[1] == 1 and _is_per_volume(matrix[:, 0]):
            return _from_volumes(path.name, name or stem(path), matrix[:, 0], timing)
        else:
            trials, note = _from_columns(path.name, matrix)
    scale = timing.seconds_per(timing.onset_unit, path.name)
    onsets, durations, amplitudes = trials.T
    condition = make_condition(path.name, name or stem(path), onsets, durations, amplitudes, scale)
    return Events((condition,), path.name, (f"{path.name}: {note}.",) if note else ())


def read_three_columns(path: Path, name: str) -> Events:
    """Read a file that is known to hold FSL's onset, duration and weight, in seconds."""
    trials, _ = _from_columns(path.name, read_matrix(path))
    return Events((make_condition(path.name, name, *trials.T),), path.name)


def _rises(cells: list[str]) -> bool:
    numbers = [parse_number(cell) for cell in cells]
    return None not in numbers and bool((np.diff(np.array(numbers, dtype=float)) > 0).all())


def _is_afni(matrix: Floats) -> bool:
    """AFNI has a run's onsets on each row, so its rows rise. FSL's weight is most often 1."""
    if matrix.shape[1] > 3 and len(matrix) == 1:
        return True
    rising = matrix.shape[1] > 1 and bool((matrix[:, 1:] > matrix[:, :-1]).all())
    return rising and not (matrix.shape[1] == 3 and (matrix[:, 2] == 1).all())


def _is_per_volume(column: Floats) -> bool:
    return len(np.unique(column)) < len(column)


def _impulses(onsets: Floats) -> Floats:
    return np.column_stack([onsets, np.zeros(len(onsets)), np.ones(len(onsets))])


def _from_columns(file_name: str, matrix: Floats) -> tuple[Floats, str]:
    if matrix.shape[1] == 1:
        return _impulses(matrix[:, 0]), "read as onsets, without durations"
    if matrix.shape[1] == 2:
        return np.column_stack([matrix, np.ones(len(matrix))]), "read as onsets and durations"
    if matrix.shape[1] > 3:
        raise InputError(
            f"{file_name}: {matrix.shape[1]} columns without names are neither FSL's three nor "
            "AFNI's rows of rising onsets. Name the columns onset, duration and trial_type."
        )
    return matrix[matrix[:, 2] != 0], ""  # FSL marks an empty condition with 0 0 0


def _from_volumes(file_name: str, name: str, weights: Floats, timing: RunTiming) -> Events:
    """Turn one weight for each volume into blocks."""
    if timing.n_volumes not in (None, len(weights)):
        raise InputError(
            f"{file_name}: its single column repeats values, as one weight for each volume "
            f"would, but it has {len(weights)} rows and the run {timing.n_volumes} volumes. "
            "Give onset, duration and weight in three columns."
        )
    edges = np.flatnonzero(np.r_[True, weights[1:] != weights[:-1], True])
    blocks = np.column_stack([edges[:-1], np.diff(edges), weights[edges[:-1]]])
    onsets, durations, amplitudes = blocks[blocks[:, 2] != 0].T
    tr_s = timing.seconds_per("scans", file_name)
    condition = make_condition(file_name, name, onsets, durations, amplitudes, tr_s)
    return Events((condition,), file_name, (f"{file_name}: read as one weight for each volume.",))


def _from_afni(file_name: str, numbered_line: tuple[int, str]) -> tuple[Floats, str]:
    line_number, line = numbered_line
    trials = []
    for cell in line.split():
        if cell == "*":  # pads a run with one trial or none
            continue
        parts = _AFNI_TRIAL.fullmatch(cell)
        texts = (parts[1], parts[3] or "0", (parts[2] or "1").split(",")[0]) if parts else ("",)
        trials.append([parse_number(text) for text in texts])
        if None in trials[-1]:
            raise InputError(
                f'{file_name}, line {line_number}: "{cell[:40]}" is not an AFNI time. '
                "Write onset, onset:duration or onset*amplitude:duration."
            )
    notes = ["read as AFNI onsets, without durations"] * (":" not in line and bool(trials))
    notes += ["only the first of each trial's amplitudes is used"] * bool(
        re.search(r"\*[^\s:]*,", line)
    )
    return np.array(trials, dtype=np.float64).reshape(-1, 3), "; ".join(notes)
