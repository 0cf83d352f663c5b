"""A job's record in the ledger, through which any process can follow it or cancel it.

No process id is kept or signalled. A job holds a lock to show that it lives, and ends itself.
"""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal

from boldscope.app.opening.fields import in_page_words
from boldscope.compute.errors import InputError
from boldscope.compute.progress import Progress
from boldscope.compute.study.ledger import Ledger, LedgerError, Lock
from boldscope.compute.study.store import DIED, explain

CANCELLED = "The job was cancelled."
LOST = "The job was lost, perhaps because the server or its queue was restarted. Try again."

_TICK_S = 0.15
_GRACE_S = 2
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Standing:
    """Where a job stands. One that has ended has either an ``error`` or an ``answer``."""

    state: Literal["queued", "running", "ended"]
    fraction: float = 0.0
    step: str = ""
    error: str = ""
    answer: Any = None
    start_by: float | None = None


class _Cancelled(BaseException):
    """Unwinds an analysis, past any handler of ordinary failures."""


@dataclass(frozen=True)
class Ticket:
    """One request for some work. ``name`` cannot be guessed, and is used only once."""

    ledger: Ledger
    name: str

    def issue(self, step: str, start_within_s: float | None = None) -> None:
        """Record the job as queued. If it is not taken up in the given time, it is lost."""
        start_by = None if start_within_s is None else time.time() + start_within_s
        self._record(Standing("queued", step=step, start_by=start_by))

    def cancel(self) -> None:
        """Have the job end, or never start."""
        self.ledger.write(f"{self.name}-cancelled", True)

    def standing(self) -> Standing:
        """Tell where the job stands. One that is marked running but holds no lock has died."""
        standing = self._recorded()
        if standing.state == "ended":
            return standing
        if self._is_cancelled():
            return Standing("ended", error=CANCELLED)
        if standing.start_by is not None and time.time() > standing.start_by:
            return Standing("ended", error=LOST)
        if standing.state == "queued" or self.ledger.is_locked(self.name):
            return standing
        standing = self._recorded()  # it may have ended just now
        return standing if standing.state == "ended" else Standing("ended", error=DIED)

    def serve(self, title: str, work: Callable[[Progress], Any]) -> None:
        """Do the work in this process, which is ended if cancelled work does not stop."""
        if self._is_cancelled():
            return
        started, answer, error = time.monotonic(), None, ""
        with holding(self.ledger, self.name):
            self._record(Standing("running"))
            _log.info("Job %s started", title)
            try:
                with self._watched() as progress:
                    answer = work(progress)
            except _Cancelled:
                error = CANCELLED
            except Exception as failure:
                if not isinstance(failure, InputError | OSError):
                    _log.exception("Job %s failed", title)
                error = in_page_words(explain(failure))
            took_s = time.monotonic() - started
            _log.info("Job %s ended after %.1f s: %s", title, took_s, error or "done")
            with suppress(LedgerError):  # whoever asks will meet the same fault
                self._record(Standing("ended", error=error, answer=answer))

    @contextmanager
    def _watched(self) -> Iterator[Progress]:
        """Pass progress out and a cancellation in, without making the work wait for either."""
        latest = Standing("running")
        cancelled, ended = threading.Event(), threading.Event()

        def progress(fraction: float, step: str) -> None:
            nonlocal latest
            if cancelled.is_set():
                raise _Cancelled
            latest = Standing("running", float(fraction), step)

        def watch() -> None:
            while not ended.wait(_TICK_S):
                with suppress(LedgerError):
                    if self._is_cancelled():
                        cancelled.set()
                        if not ended.wait(_GRACE_S):
                            os._exit(1)
                    elif self._recorded() != latest:
                        self._record(latest)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield progress
        finally:
            ended.set()
            watcher.join()

    def _is_cancelled(self) -> bool:
        return bool(self.ledger.read(f"{self.name}-cancelled"))

    def _recorded(self) -> Standing:
        return Standing(**self.ledger.read(self.name) or {"state": "ended", "error": LOST})

    def _record(self, standing: Standing) -> None:
        self.ledger.write(self.name, asdict(standing))


@contextmanager
def holding(ledger: Ledger, name: str) -> Iterator[None]:
    """Hold a lock that nobody else wants, though they may be trying whether it is held."""
    lock: Lock | None
    while not (lock := ledger.try_lock(name)):
        time.sleep(0.01)
    try:
        yield
    finally:
        lock.release()
