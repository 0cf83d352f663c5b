"""Checks that every reader makes before it opens a file."""

import os
import re
from pathlib import Path

from boldscope.compute.errors import InputError

_COMPRESSION = (".gz", ".bz2", ".zst")


def require_file(path: Path) -> None:
    """Refuse a path that holds no readable data, with the cause."""
    if path.is_symlink() and not path.exists():
        raise InputError(
            f"{path.name}: the link's target is missing. In a DataLad or git-annex dataset, "
            "fetch it with `datalad get`."
        )
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on an unreadable folder
        raise InputError(f"{path}: there is no such file. Check the path.")
    if not path.is_file():
        raise InputError(f"{path}: this is not a file. Give the file itself.")
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions.") from error
    if not start:
        raise InputError(f"{path.name}: the file is empty. Copy or export it again.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise InputError(
            f"{path.name}: this is a pointer to the data, not the data. "
            "Fetch it with `git lfs pull` or `datalad get`."
        )


def extension(path: Path) -> str:
    """Give the format's extension in lower case, looking through compression: ``.nii``."""
    return _uncompressed(path).suffix.lower()


def stem(path: Path) -> str:
    """Give the name without the format's and the compression's extensions."""
    return _uncompressed(path).stem


def _uncompressed(path: Path) -> Path:
    return Path(path.stem) if path.suffix.lower() in _COMPRESSION else path


def natural_key(name: str) -> list[tuple[int, str]]:
    """Sort so that 2 comes before 10."""
    return [
        (int(part), "") if part.isdecimal() and len(part) < 100 else (-1, part.casefold())
        for part in re.split(r"(\d+)", name)
    ]
