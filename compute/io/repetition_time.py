"""The one place that decides a run's TR."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib

from boldscope.compute.errors import InputError, require_range
from boldscope.compute.events import Events
from boldscope.compute.io.images import Image
from boldscope.compute.io.text import read_text

_SHORTEST_S, _LONGEST_S = 0.02, 60.0
_SECONDS_PER_UNIT = {"msec": 1e-3, "usec": 1e-6}
_PHRASES = {
    "user": "the given value",
    "sidecar": "the JSON sidecar",
    "SPM.mat": "SPM.mat",
    "header": "the image header",
}


@dataclass(frozen=True)
class RepetitionTime:
    """The TR, and its source: ``user``, ``sidecar``, ``SPM.mat`` or ``header``."""

    seconds: float
    source: str
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"TR {self.seconds:g} s, from {_PHRASES[self.source]}"


def decide_tr(
    image: Image, given_s: float | None, sidecars: Sequence[Path], spm_tr_s: float | None
) -> RepetitionTime:
    """Take the first TR there is from the user, the sidecars (nearest first), SPM, the header."""
    name = image.path.name
    if given_s is not None:
        require_range("The TR in seconds (--tr)", given_s, _SHORTEST_S, _LONGEST_S)
    header_s, header_doubt = _from_header(image)
    offers = {
        "user": given_s,
        "sidecar": None if given_s else _from_sidecars(sidecars),
        "SPM.mat": spm_tr_s,
        "header": header_s,
    }
    found = [(source, seconds) for source, seconds in offers.items() if seconds]
    if not found:
        raise InputError(f"{name}: neither the header nor a sidecar gives the TR. Pass --tr.")
    (source, seconds), *others = found
    chosen = RepetitionTime(float(seconds), source)
    notes = [
        f"{name}: using {chosen}, although {_PHRASES[other]} says {other_s:g} s."
        for other, other_s in others
        if not math.isclose(other_s, seconds, rel_tol=1e-3)
    ]
    if source == "header" and header_doubt:
        notes.append(f"{name}: {header_doubt}. If {seconds:g} s is wrong, pass --tr.")
    return RepetitionTime(chosen.seconds, source, tuple(notes))


def require_events_in_run(events: Events, n_volumes: int, tr: RepetitionTime) -> None:
    """Refuse events that miss the run: most often the TR, or the unit of the onsets, is wrong."""
    trials = events.pooled()
    length_s = n_volumes * tr.seconds
    if trials.onsets_s[-1] > length_s:
        raise InputError(
            f"{events.name}: the last onset ({trials.onsets_s[-1]:g} s) lies after the end of the "
            f"run ({length_s:g} s at {tr}). If the TR is wrong, pass --tr; otherwise check that "
            "the onsets are in seconds and belong to this run."
        )
    if (trials.onsets_s + trials.durations_s).max() < 0:
        raise InputError(
            f"{events.name}: every event ends before the run begins. "
            "Give onsets in seconds from the first volume."
        )


def _from_sidecars(sidecars: Sequence[Path]) -> float | None:
    for sidecar in sidecars:
        try:
            value = json.loads(read_text(sidecar).content).get("RepetitionTime")
        except (json.JSONDecodeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{sidecar.name}: this is not a JSON object ({error}). Repair it, or pass --tr."
            ) from error
        if value is None:
            continue
        if not isinstance(value, int | float) or not _SHORTEST_S <= value <= _LONGEST_S:
            raise InputError(
                f"{sidecar.name}: RepetitionTime is {value!r}, which is not a TR in seconds. "
                "Correct it, or pass --tr."
            )
        return float(value)
    return None


def _from_header(image: Image) -> tuple[float | None, str]:
    zooms = image.header.get_zooms()
    if len(zooms) < 4 or len(image.files) > 1:
        return None, ""
    unit = "msec" if isinstance(image.header, nib.freesurfer.mghformat.MGHHeader) else "unknown"
    if isinstance(image.header, nib.Nifti1Header):
        unit = {8: "sec", 16: "msec", 24: "usec"}.get(int(image.header["xyzt_units"]) & 56, unit)
    stored = float(f"{zooms[3]:.6g}")
    seconds = stored * _SECONDS_PER_UNIT.get(unit, 1)
    if _SHORTEST_S <= seconds <= _LONGEST_S:
        return seconds, "a TR of exactly 1 is often only the header's default" * (stored == 1)
    if stored >= 100 and stored / 1000 <= _LONGEST_S:
        return stored / 1000, f"the header's TR of {stored:g} was taken to be in milliseconds"
    if _SHORTEST_S <= stored <= _LONGEST_S:
        return stored, f"the header's TR of {stored:g} {unit} was taken to be in seconds"
    return None, ""
