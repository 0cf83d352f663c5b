"""Takes dropped files: first their list, which may be refused, and then their bytes in pieces.

An upload is hidden until it is whole. Its state is on the disk, so any worker takes any piece.
"""

import json
import re
import secrets
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import IO

from filelock import FileLock

from boldscope.compute.errors import InputError
from boldscope.compute.limits import Limit

PIECE_BYTES = 16 << 20
"""How much the browser sends in one request, which keeps within a proxy's limits."""

_BLOCK_BYTES = 1 << 20
_ABANDONED_S = 24 * 3600
_SPARE_BYTES = 200_000_000
_NAME = re.compile(r"upload-\d{8}-\d{4}-[0-9a-f]{4}")
_BAD_PART = re.compile(r"^\.\.?$|^$|[\x00-\x1f\\\ud800-\udfff]|^[A-Za-z]:")


@dataclass(frozen=True)
class Uploads:
    """One user's uploads."""

    folder: Path

    def begin(self, files: Sequence[tuple[str, int]]) -> str:
        """Take the files' relative paths and sizes, and give the upload's name."""
        if not files:
            raise InputError("There are no files in what was dropped.")
        what = PurePosixPath(files[0][0]).name if len(files) == 1 else "These files"
        total = sum(size for _, size in files)
        Limit.UPLOAD_FILES.check(len(files), what)
        Limit.UPLOAD_BYTES.check(total, what)
        _require_sound_names([name for name, _ in files])
        self.folder.mkdir(parents=True, exist_ok=True)
        self._sweep()
        if total > (free := max(shutil.disk_usage(self.folder).free - _SPARE_BYTES, 0)):
            raise InputError(
                f"{what}: {total / 1e9:.1f} GB will not fit in the {free / 1e9:.1f} GB that are "
                "free. Delete earlier uploads, or put BOLDSCOPE_WORK on a larger disk."
            )
        name = f"upload-{datetime.now().astimezone():%Y%m%d-%H%M}-{secrets.token_hex(2)}"
        partial = self.folder / f".{name}"
        (partial / "files").mkdir(parents=True)
        (partial / "plan.json").write_text(json.dumps(list(files)))
        return name

    def receive(self, name: str, index: int, offset: int, stream: IO[bytes]) -> None:
        """Write a piece of a file. Sending a piece again does no harm."""
        plan = self._plan(name)
        if not 0 <= index < len(plan):
            raise InputError("This file was not announced. Drop the files again.")
        relative, size = plan[index]
        path = self._partial(name) / "files" / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
        with FileLock(self._partial(name) / f"{index}.lock"), path.open("r+b") as file:
            if not 0 <= offset <= path.stat().st_size:
                raise InputError(f"{path.name}: a piece went missing. Drop the files again.")
            file.seek(offset)
            while block := stream.read(_BLOCK_BYTES):
                if file.tell() + len(block) > size:
                    raise InputError(f"{path.name}: it grew while it was sent. Drop it again.")
                file.write(block)

    def finish(self, name: str) -> Path:
        """Check that everything arrived, and give the folder that holds it."""
        files = self._partial(name) / "files"
        for relative, size in self._plan(name):
            if not (files / relative).is_file() or (files / relative).stat().st_size != size:
                raise InputError(f"{relative}: it did not arrive whole. Drop the files again.")
        whole = files.rename(self.folder / name)
        shutil.rmtree(self._partial(name), ignore_errors=True)
        return whole

    def delete(self, name: str) -> None:
        """Remove an upload, whole or not."""
        shutil.rmtree(self._partial(name), ignore_errors=True)
        if (self.folder / name).is_dir():
            shutil.rmtree(self.folder / name)

    def _partial(self, name: str) -> Path:
        if not _NAME.fullmatch(name):
            raise InputError("There is no such upload. Drop the files again.")
        return self.folder / f".{name}"

    def _plan(self, name: str) -> list[tuple[str, int]]:
        try:
            plan = json.loads((self._partial(name) / "plan.json").read_bytes())
        except FileNotFoundError:
            raise InputError("This upload is no longer under way. Drop the files again.") from None
        return [(relative, size) for relative, size in plan]

    def _sweep(self) -> None:
        for partial in self.folder.glob(".upload-*"):
            if time.time() - partial.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(partial, ignore_errors=True)


def _require_sound_names(names: Sequence[str]) -> None:
    folders = {str(parent) for name in names for parent in PurePosixPath(name).parents}
    seen: set[str] = set()
    for name in names:
        if any(_BAD_PART.search(part) or len(part.encode()) > 255 for part in name.split("/")):
            raise InputError(f"{name[:80]!r}: a file cannot be kept under this name. Rename it.")
        if name in seen or name in folders:
            raise InputError(f"{name}: two files have this name. Drop their folders instead.")
        seen.add(name)
