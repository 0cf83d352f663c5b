"""Saved ROI sets. The history is saved with each set, so any process can undo any edit."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from boldscope.compute.errors import InputError
from boldscope.compute.rois.sets import Entry, RoiSet
from boldscope.compute.study.documents import NEW, Document, Documents

FORMAT_VERSION = 1
UNDO_STEPS = 100


@dataclass(frozen=True)
class Step:
    """The way to a neighbouring state: its entries, with a number for each that it shares."""

    label: str
    author: str
    entries: tuple[int | Entry, ...]

    @classmethod
    def between(cls, start: RoiSet, end: RoiSet, label: str, author: str) -> "Step":
        """Record the way from ``start`` to ``end``."""
        at = {name: position for position, name in enumerate(start.names)}
        entries = tuple(
            at[name] if name in at and start.entries[at[name]] == entry else entry
            for name, entry in zip(end.names, end.entries, strict=True)
        )
        return cls(label, author, entries)

    def taken_from(self, start: RoiSet) -> RoiSet:
        """Give the state that the step leads to."""
        entries = (start.entries[e] if isinstance(e, int) else e for e in self.entries)
        return replace(start, entries=tuple(entries))


@dataclass(frozen=True)
class SavedSet:
    """A set as it is on disk. Name ``revision`` in the next edit. The nearest steps come last."""

    name: str
    revision: int
    author: str
    saved_at: str
    rois: RoiSet
    undo: tuple[Step, ...]
    redo: tuple[Step, ...]

    @property
    def previous(self) -> RoiSet:
        """The set before its last edit, to compare networks with."""
        return self.undo[-1].taken_from(self.rois) if self.undo else self.rois


@dataclass(frozen=True)
class _Content:
    rois: RoiSet
    undo: tuple[Step, ...] = ()
    redo: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        for steps in (self.undo, self.redo):
            size = len(self.rois.entries)
            for step in reversed(steps):
                if not all(0 <= e < size for e in step.entries if isinstance(e, int)):
                    raise ValueError("the history names an ROI that is not there")
                size = len(step.entries)


class RoiLibrary:
    """The ROI sets in a folder of users' work.

    Each change names the revision that its author saw, and raises ``ConflictError`` if that is no
    longer the latest. It is on the disk when the call returns.
    """

    def __init__(self, folder: Path) -> None:
        self._documents = Documents(folder / "roi-sets", "ROI set", FORMAT_VERSION)

    def names(self) -> tuple[str, ...]:
        """List the sets."""
        return self._documents.names()

    def open(self, name: str) -> SavedSet:
        """Read a set."""
        return self._understand(self._documents.read(name))

    def create(self, name: str, rois: RoiSet, author: str = "") -> SavedSet:
        """Save a set under a name that is not in use."""
        return self._save(name, _Content(rois), NEW, author)

    def delete(self, name: str, revision: int) -> None:
        """Move a set to the folder of deleted ones."""
        self._documents.delete(name, revision)

    def edit(
        self,
        name: str,
        revision: int,
        label: str,
        change: Callable[[RoiSet], RoiSet],
        author: str = "",
    ) -> SavedSet:
        """Change a set's ROIs and save them as one step, which ``label`` names: "Move insula"."""
        saved = self._open_at(name, revision)
        rois = change(saved.rois)
        if rois == saved.rois:
            return saved
        undo = (*saved.undo, Step.between(rois, saved.rois, label, author))[-UNDO_STEPS:]
        return self._save(name, _Content(rois, undo), revision, author)

    def undo(self, name: str, revision: int, author: str = "") -> SavedSet:
        """Take back the last edit, whoever made it."""
        saved = self._open_at(name, revision)
        rois, undo, redo = _walk(saved.rois, saved.undo, saved.redo, "undo")
        return self._save(name, _Content(rois, undo, redo), revision, author)

    def redo(self, name: str, revision: int, author: str = "") -> SavedSet:
        """Make the last undone edit again."""
        saved = self._open_at(name, revision)
        rois, redo, undo = _walk(saved.rois, saved.redo, saved.undo, "redo")
        return self._save(name, _Content(rois, undo, redo), revision, author)

    def _open_at(self, name: str, revision: int) -> SavedSet:
        self._documents.require_revision(name, self._documents.find(name), revision)
        return self.open(name)  # the save checks the revision again, under its lock

    def _save(self, name: str, content: _Content, revision: int, author: str) -> SavedSet:
        return _saved(self._documents.write(name, asdict(content), revision, author), content)

    def _understand(self, document: Document) -> SavedSet:
        try:
            return _saved(document, _parse(json.dumps(document.content)))
        except ValidationError as error:
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
            raise self._documents.damaged(document.name, cause) from error


@lru_cache(8)  # every step of a drag opens the same text
def _parse(text: str) -> _Content:
    return _content_reader().validate_json(text)


@cache
def _content_reader() -> TypeAdapter[_Content]:
    return TypeAdapter(_Content)


def _saved(document: Document, content: _Content) -> SavedSet:
    stamp = document.name, document.revision, document.author, document.saved_at
    return SavedSet(*stamp, content.rois, content.undo, content.redo)


def _walk(
    rois: RoiSet, ahead: tuple[Step, ...], behind: tuple[Step, ...], verb: str
) -> tuple[RoiSet, tuple[Step, ...], tuple[Step, ...]]:
    """Take the nearest step ahead, and leave the way back behind."""
    if not ahead:
        raise InputError(f"There is nothing to {verb}.")
    step = ahead[-1]
    reached = step.taken_from(rois)
    return reached, ahead[:-1], (*behind, Step.between(reached, rois, step.label, step.author))
