"""Judges from names and places which runs a file belongs to, where no standard says."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from boldscope.compute.io.files import stem
from boldscope.compute.io.series import made_from

_COUNTER = re.compile(r"(?<![a-z])(run|ses)(?:s|sion)?[-_ ]?0*(\d+)")
_TASK = re.compile(r"(task)-([a-z\d]+)")
_SUBJECT = re.compile(r"sub-[a-z\d]+|(?:sub|subj|subject|participant)_?\d+")


@dataclass(frozen=True)
class Place:
    """A file's folders within the study, and the clues that they and its name hold."""

    folders: tuple[str, ...]
    stem: str
    counters: dict[str, str]
    words: frozenset[str]
    numbers: frozenset[str]

    @property
    def is_rest(self) -> bool:
        """Whether the names speak of a resting state."""
        return any(word.startswith("rest") for word in self.words)

    def agrees_with(self, other: "Place") -> bool:
        """Tell whether the two name no different run, session or task."""
        return all(other.counters.get(key, value) == value for key, value in self.counters.items())


def place_of(path: Path, root: Path) -> Place:
    """Gather the clues of a file."""
    folders, name = path.parts[len(root.parts) : -1], stem(path)
    text = _SUBJECT.sub("", "/".join((*folders, name)).lower())
    counters = dict(_COUNTER.findall(text) + _TASK.findall(text))
    numbers = re.findall(r"0*(\d+)", _SUBJECT.sub("", name.lower()))
    words = frozenset(re.findall(r"[a-z]{3,}", text))
    return Place(folders, name, counters, words, frozenset(numbers))


def nearest(file: Place, runs: Sequence[Place], *, numbered: bool = False) -> list[int]:
    """Give the positions of the runs that fit a file best; several if they fit equally.

    With ``numbered``, a bare number counts as a clue: ``events2`` goes with ``bold2``. That would
    be wrong for ``cond2.txt`` or ``spmT_0002``.
    """

    def fit(run: Place) -> tuple[int, ...]:
        bare = file.stem.removeprefix("rp_")
        pairs = zip(file.folders, run.folders, strict=False)
        same = [ours == theirs for ours, theirs in pairs]
        return (
            len(file.counters.keys() & run.counters.keys()),
            len(file.words & run.words),
            [*same, False].index(False),
            file.folders == run.folders,
            bare == run.stem or made_from(run.stem, bare) or file.stem.startswith(f"{run.stem}_"),
            numbered and len(file.numbers & run.numbers),
        )

    fits = {at: fit(run) for at, run in enumerate(runs) if file.agrees_with(run)}
    return [at for at, value in fits.items() if value == max(fits.values())]
