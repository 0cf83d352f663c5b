"""The files and folders that a viewer can browse, and the ids by which the browser names them.

An id is a top folder's key followed by the way down from it, so it cannot name anything else.
"""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from boldscope.app.access import permitted_folders, permitted_path
from boldscope.app.opening.resolving import uploads_folder
from boldscope.app.settings import Settings
from boldscope.compute.errors import InputError
from boldscope.compute.io.files import explain_unreadable, is_folder, natural_key

UPLOADS = "uploads"
MOST_SHOWN = 500


@dataclass(frozen=True)
class Places:
    """One user's view of the disk: the permitted folders, and their own uploads."""

    settings: Settings
    user: str

    @property
    def uploads(self) -> Path:
        """The folder of this user's uploads."""
        return uploads_folder(self.settings) / _key(self.user)

    @property
    def tops(self) -> dict[str, Path]:
        """The top folders by their keys."""
        permitted = permitted_folders(self.settings)
        return {UPLOADS: self.uploads} | {_key(str(folder)): folder for folder in permitted}

    def path(self, place: str) -> Path:
        """Give the file or folder that an id names."""
        key, _, way = place.partition("/")
        if key not in self.tops:
            raise InputError("That folder is no longer on offer. Choose the data again.")
        return self._permitted(self.tops[key] / unquote(way, errors="surrogateescape"))

    def typed(self, text: str) -> str:
        """Give the id of a path that the user typed or pasted."""
        text = text.strip().strip("\"'")
        home = text.startswith("~/") and self.settings.is_personal
        path = permitted_path(Path.home() / text[2:] if home else text, self.settings)
        if not os.path.lexists(path):
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        return self.place(path) or ""

    def place(self, path: Path) -> str | None:
        """Give a path's id, if this user can browse to it."""
        whole = Path(os.path.realpath(path.parent)) / path.name
        for key, top in self.tops.items():
            if whole.is_relative_to(top):
                parts = whole.relative_to(top).parts
                return "/".join([key, *(quote(os.fsencode(part)) for part in parts)])
        return None

    def listing(self, place: str, containing: str = "") -> dict[str, Any]:
        """List a folder, or that of a file; the empty id lists the top folders."""
        if not place:
            tops = [(key, top) for key, top in self.tops.items() if is_folder(top)]
            tops.sort(key=lambda pair: pair[0] == UPLOADS)
            entries = [
                {"name": _title(key, top, whole=True), "place": key, "size": None}
                for key, top in tops
            ]
            return {"place": "", "trail": [], "entries": entries, "left_out": 0}
        path = self.path(place)
        folder = path if is_folder(path) else path.parent
        here = self.place(folder) or place
        key, *way = here.split("/")
        names = [_title(key, self.tops[key]), *map(unquote, way)]
        children = _children(folder, containing.casefold())
        return {
            "place": here,
            "trail": [
                {"name": name, "place": "/".join([key, *way[:depth]])}
                for depth, name in enumerate(names)
            ],
            "entries": [
                {
                    "name": readable(child.name),
                    "place": f"{here}/{quote(os.fsencode(child.name))}",
                    "size": None if is_folder(child) else _size(child),
                }
                for child in children[:MOST_SHOWN]
            ],
            "left_out": max(len(children) - MOST_SHOWN, 0),
        }

    def _permitted(self, path: Path) -> Path:
        folders = tuple(self.tops.values())
        return permitted_path(path, self.settings.model_copy(update={"folders": folders}))


def readable(name: str) -> str:
    """Spell a file's name even where its bytes are in no known encoding."""
    return os.fsencode(name).decode(errors="replace")


def _key(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:12]


def _title(key: str, top: Path, whole: bool = False) -> str:
    if key == UPLOADS:
        return "Your uploads"
    return readable(str(top) if whole else top.name or str(top))


def _children(folder: Path, containing: str) -> list[Path]:
    try:
        found = [path for path in folder.iterdir() if containing in path.name.casefold()]
    except OSError as error:
        raise InputError(explain_unreadable(folder, error)) from error
    shown = (path for path in found if not path.name.startswith("."))
    return sorted(shown, key=lambda path: (not is_folder(path), natural_key(path.name)))


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:  # opening it gives the cause
        return 0
