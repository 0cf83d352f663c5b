"""Each user's recent studies, by which their answers come back when they open the data again."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from boldscope.app.opening.record import Opening
from boldscope.compute.study.documents import NEW, ConflictError, Documents

FORMAT_VERSION = 1
_MOST_KEPT = 500
_ATTEMPTS = 5


class Entry(BaseModel):
    """The latest opening of some data. ``path`` is empty for the demo."""

    origin: str
    study: str
    name: str
    path: str


class _Content(BaseModel):
    studies: list[Entry]


class Recent:
    """One user's list, the latest first."""

    def __init__(self, work: Path, user: str) -> None:
        self._documents = Documents(work / "recent", "list of recent studies", FORMAT_VERSION)
        self._user = user

    def entries(self) -> list[Entry]:
        """List the studies."""
        return self._read()[0]

    def latest(self, opening: Opening) -> str | None:
        """Give the id under which the user last had the same data open."""
        origin = opening.origin
        return next((each.study for each in self.entries() if each.origin == origin), None)

    def add(self, opening: Opening, name: str) -> None:
        """Put an opening first, in place of any other of the same data."""
        path = str(opening.data or "")
        entry = Entry(origin=opening.origin, study=opening.id, name=name, path=path)
        self._change(lambda old: [entry, *(each for each in old if each.origin != entry.origin)])

    def forget(self, is_meant: Callable[[Entry], bool]) -> None:
        """Drop some studies with their answers. Links to them go on working."""
        self._change(lambda old: [each for each in old if not is_meant(each)])

    def _read(self) -> tuple[list[Entry], int]:
        document = self._documents.find(self._user)
        if document is None:
            return [], NEW
        try:
            return _Content.model_validate(document.content).studies, document.revision
        except ValidationError as error:
            raise self._documents.damaged(self._user, "its studies cannot be read") from error

    def _change(self, change: Callable[[list[Entry]], list[Entry]]) -> None:
        def attempt() -> None:
            entries, revision = self._read()
            content = _Content(studies=change(entries)[:_MOST_KEPT]).model_dump()
            self._documents.write(self._user, content, revision, self._user)

        for _ in range(_ATTEMPTS - 1):
            with suppress(ConflictError):  # the same user, in another tab
                return attempt()
        return attempt()
