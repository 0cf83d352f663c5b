"""The disk store that every analysis goes through. It is disposable."""

import hashlib
import json
import logging
import os
import shutil
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import diskcache
import numpy as np
from filelock import FileLock, Timeout

from boldscope.compute.errors import InputError
from boldscope.compute.progress import Progress, silent
from boldscope.compute.study import codec

Result = TypeVar("Result")
State = Literal["absent", "running", "done", "failed"]

DIED = "The job stopped without a result; it may have run out of memory."

_OPEN_RESULTS = 32
_REPORT_EVERY_S = 0.2
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Status:
    """Where an analysis stands. ``message`` is the current step, or the cause of a failure."""

    state: State
    fraction: float = 0.0
    message: str = ""


class Store:
    """Results by key, each written atomically under its own lock, and the status of their jobs."""

    def __init__(self, folder: Path) -> None:
        self.folder = _private_folder(folder)
        for part in ("results", "locks", "partial"):
            (folder / part).mkdir(exist_ok=True)
        self._open: OrderedDict[str, Any] = OrderedDict()
        self._open_lock = threading.Lock()

    @cached_property
    def _statuses(self) -> Any:
        return diskcache.Cache(self.folder / "status", disk=diskcache.JSONDisk)

    def find(self, key: str) -> Any:
        """Give a stored result, or None. A damaged one is thrown away."""
        path = self.folder / "results" / key
        if not path.is_dir():
            return None
        with self._open_lock:
            if key not in self._open:
                try:
                    self._open[key] = codec.load(path)
                except (OSError, EOFError, ValueError, TypeError, LookupError, AttributeError,
                        ImportError) as error:  # fmt: skip
                    _log.warning("Discarding the damaged result %s: %s", key, error)
                    shutil.rmtree(path, ignore_errors=True)
                    return None
            self._open.move_to_end(key)
            if len(self._open) > _OPEN_RESULTS:
                self._open.popitem(last=False)
            return self._open[key]

    def get(self, key: str, compute: Callable[[Progress], Any], progress: Progress) -> Any:
        """Give a result, computing it unless someone has; whoever comes second waits."""
        if (result := self.find(key)) is not None:
            return result
        lock = self._lock(key)
        while not _acquired(lock, _REPORT_EVERY_S):
            theirs = Status(**self._statuses.get(key, {"state": "running"}))
            progress(theirs.fraction, theirs.message)
        try:
            if self.find(key) is None:
                self._compute(key, compute, progress)
        finally:
            lock.release()
        return self.find(key)

    def status(self, key: str) -> Status:
        """Tell where an analysis stands. One that is marked running but holds no lock has died."""
        if self.find(key) is not None:
            return Status("done", 1.0)
        status = Status(**self._statuses.get(key, {"state": "absent"}))
        if status.state != "running":
            return status
        lock = self._lock(key)
        if not _acquired(lock, 0):
            return status
        try:
            if self._statuses.get(key, {}).get("state") == "running":
                self._mark(key, Status("failed", message=DIED))
        finally:
            lock.release()
        return self.status(key)

    def usage(self) -> dict[str, tuple[int, int]]:
        """Give the count and the bytes of the stored results, by kind of analysis."""
        usage: dict[str, tuple[int, int]] = {}
        for result in sorted((self.folder / "results").iterdir()):
            kind = result.name.rpartition("-")[0]
            count, size = usage.get(kind, (0, 0))
            usage[kind] = count + 1, size + sum(file.stat().st_size for file in result.iterdir())
        return usage

    def clear(self) -> None:
        """Delete every result."""
        for part in ("results", "partial"):
            for result in (self.folder / part).iterdir():
                shutil.rmtree(result, ignore_errors=True)
        self._statuses.clear()

    def close(self) -> None:
        """Release the connection to the status database."""
        self._statuses.close()

    def _mark(self, key: str, status: Status) -> None:
        self._statuses.set(key, asdict(status))

    def _lock(self, key: str) -> FileLock:
        # The system drops a file lock when its process dies, however it dies.
        return FileLock(self.folder / "locks" / key)

    def _compute(self, key: str, compute: Callable[[Progress], Any], progress: Progress) -> None:
        reported = 0.0

        def report(fraction: float, step: str) -> None:
            nonlocal reported
            progress(fraction, step)
            if time.monotonic() - reported > _REPORT_EVERY_S:
                reported = time.monotonic()
                self._mark(key, Status("running", float(fraction), step))

        partial = self.folder / "partial" / key
        self._mark(key, Status("running"))
        try:
            result = compute(report)
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            codec.save(result, partial)
            partial.rename(self.folder / "results" / key)
        except Exception as error:
            shutil.rmtree(partial, ignore_errors=True)
            self._mark(key, Status("failed", message=explain(error)))
            raise
        self._statuses.delete(key)


@dataclass(frozen=True)
class Analysis(Generic[Result]):
    """A result that may not exist yet: what identifies it, and how to compute it.

    ``inputs`` holds everything that the result depends on: other analyses, files (by path, size
    and time of change), frozen parameter objects, arrays and plain values.
    """

    store: Store
    name: str
    version: int
    inputs: tuple[object, ...]
    compute: Callable[[Progress], Result]

    @cached_property
    def key(self) -> str:
        """The result's name in the store."""
        return f"{self.name}-{fingerprint(self.version, self.inputs)}"

    def find(self) -> Result | None:
        """Give the result if it is stored."""
        result: Result | None = self.store.find(self.key)
        return result

    def get(self, progress: Progress = silent) -> Result:
        """Give the result, computing it if need be."""
        result: Result = self.store.get(self.key, self.compute, progress)
        return result

    def status(self) -> Status:
        """Tell where the analysis stands."""
        return self.store.status(self.key)


def fingerprint(*parts: object) -> str:
    """Hash the identity of analyses, files, parameters, arrays and plain values."""
    text = json.dumps(parts, default=_identity, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def explain(error: BaseException) -> str:
    """Put a failure into words for the user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this analysis. Close other jobs, or use a mask."
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. Check the disk's free space and permissions."
    return f"boldscope failed unexpectedly ({type(error).__name__}: {error}). Please report it."


def _acquired(lock: FileLock, timeout_s: float) -> bool:
    try:
        lock.acquire(timeout=timeout_s)
    except Timeout:
        return False
    return True


def _identity(value: object) -> object:
    if isinstance(value, Analysis):
        return value.key
    if isinstance(value, Path):
        return [str(value.absolute()), [_stamp(file) for file in _files_behind(value)]]
    if isinstance(value, np.ndarray):
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.generic):
        return value.item()
    if is_dataclass(value):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    raise TypeError(f"{type(value).__name__} cannot identify a result")


def _files_behind(path: Path) -> list[Path]:
    """List what a path stands for: a folder's files, or all the files of an image pair."""
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on an unreadable parent
        return sorted(path.iterdir())
    if path.suffix.lower() in (".hdr", ".img", ".head", ".brik"):
        return sorted(p for p in path.parent.glob("*") if p.name.startswith(f"{path.stem}."))
    return [path]


def _stamp(file: Path) -> list[int]:
    try:
        stat = file.stat()
    except OSError:
        return []
    return [stat.st_size, stat.st_mtime_ns]


def _private_folder(folder: Path) -> Path:
    # diskcache unpickles what it reads (CVE-2025-69872), so nobody else may write here.
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        stat = folder.stat()
        if os.name != "posix" or (stat.st_uid == os.getuid() and not stat.st_mode & 0o077):
            return folder
        if stat.st_uid == os.getuid() and not any(folder.iterdir()):
            folder.chmod(0o700)
            return folder
    except OSError as error:
        raise InputError(
            f"{folder}: the cache folder cannot be used ({error.strerror}). "
            "Set BOLDSCOPE_CACHE to a folder that you can write to."
        ) from error
    raise InputError(
        f"{folder}: the cache folder is open to other users, who could plant code in it. "
        "Make it yours alone with `chmod 700`, or set BOLDSCOPE_CACHE to a new folder."
    )
