"""The decisions to exclude subjects or runs, kept with their notes as one document per study."""

import hashlib
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from boldscope.compute.errors import InputError
from boldscope.compute.study.documents import NEW, ConflictError, Documents
from boldscope.compute.study.sources import Study

_FORMAT_VERSION = 1
_ATTEMPTS = 20
_LONGEST_NOTE = 2000


@dataclass(frozen=True)
class Decision:
    """A subject, or only its run of that id, was excluded or restored."""

    subject: str
    run: str
    excluded: bool
    note: str
    author: str
    at: str

    def __str__(self) -> str:
        by = f" by {self.author}" if self.author else ""
        return f"{'Excluded' if self.excluded else 'Restored'}{by}: {self.note}"


@dataclass(frozen=True)
class Exclusions:
    """One study's decisions, under the folder of users' work. None is ever erased."""

    work: Path
    study: Study

    @property
    def path(self) -> Path:
        """The document's file."""
        return self._documents.path(self._name)

    def history(self) -> tuple[Decision, ...]:
        """List all decisions, oldest first."""
        return self._read()[0]

    def current(self) -> tuple[Decision, ...]:
        """List the exclusions in force."""
        latest = {(decision.subject, decision.run): decision for decision in self.history()}
        return tuple(decision for decision in latest.values() if decision.excluded)

    def exclude(self, subject: str, note: str, author: str = "", run: str = "") -> None:
        """Leave a subject, or one of its runs, out of every group result."""
        if not note.strip():
            raise InputError(f"Excluding {run or subject} needs a note. Say why in a few words.")
        self._record(subject, run, True, note, author)

    def restore(self, subject: str, note: str = "", author: str = "", run: str = "") -> None:
        """Take an exclusion back."""
        self._record(subject, run, False, note, author)

    @property
    def _documents(self) -> Documents:
        return Documents(self.work / "exclusions", "list of exclusions", _FORMAT_VERSION)

    @property
    def _name(self) -> str:
        root = self.study.root
        identity = f"{root.resolve() if root else ''}\n{self.study.name}"
        digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()
        return f"{self.study.name[:40]} {digest[:12]}"

    def _read(self) -> tuple[tuple[Decision, ...], int]:
        document = self._documents.find(self._name)
        if document is None:
            return (), NEW
        try:
            listed = document.content.get("decisions")
            return TypeAdapter(tuple[Decision, ...]).validate_python(listed), document.revision
        except ValidationError as error:
            raise self._documents.damaged(self._name, error.errors()[0]["msg"]) from error

    def _record(self, subject: str, run: str, excluded: bool, note: str, author: str) -> None:
        if not any(run in ("", source.id) for source in self.study.runs_of(subject)):
            raise InputError(f'{self.study.name} has no "{run or subject}". Choose from the table.')
        if len(note) > _LONGEST_NOTE:
            raise InputError(f"The note is too long. Keep it within {_LONGEST_NOTE} characters.")
        now = datetime.now(UTC).isoformat(timespec="seconds")
        decision = Decision(subject, run, excluded, note.strip(), author, now)
        # Decisions only add to the list, so after a clash with another editor both can stand.
        for attempts_left in reversed(range(_ATTEMPTS)):
            history, revision = self._read()
            content = {"decisions": [asdict(entry) for entry in (*history, decision)]}
            try:
                self._documents.write(self._name, content, revision, author)
            except ConflictError:
                if not attempts_left:
                    raise
            else:
                return
