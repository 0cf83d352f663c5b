"""Runs jobs on this machine: a few at a time, in order, whichever web worker took them."""

import multiprocessing
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from boldscope.app.deployment.logs import start_logs
from boldscope.app.deployment.tickets import Ticket, holding
from boldscope.app.settings import Settings
from boldscope.app.site import site_for
from boldscope.app.wiring.jobs import Order, run_job
from boldscope.compute.errors import InputError
from boldscope.compute.progress import Progress
from boldscope.compute.study.ledger import FolderLedger

_APPLICATION = "boldscope.app.server"
_START_WITHIN_S = 120
_LOOK_EVERY_S = 0.2


class LocalQueue:
    """Gives each job a process from a fork server.

    A plain fork of a threaded server hangs if another thread is inside OpenBLAS, and aborts
    once numba's OpenMP layer has been used.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._ledger = settings, FolderLedger(settings.cache)
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        self._context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")

    def warm_up(self) -> None:
        """Let the fork server import the application while the browser is still loading."""
        if self._context.get_start_method() == "forkserver":
            from multiprocessing import forkserver

            self._context.set_forkserver_preload([_APPLICATION])
            forkserver.ensure_running()

    def submit(self, ticket: Ticket, order: Order) -> None:
        """Start a job's process, which waits for its turn; or refuse, if too many wait."""
        _require_room(self._settings, len(self._ledger.locked("job-")))
        ticket.issue("Starting", _START_WITHIN_S)
        self.warm_up()
        arguments = self._settings, ticket.name, order
        self._context.Process(target=_work, args=arguments, daemon=True).start()


def _require_room(settings: Settings, n_others: int) -> None:
    if n_others >= settings.jobs + settings.queue:
        raise InputError("The server is busy, and its queue of jobs is full. Try again shortly.")


def _work(settings: Settings, name: str, order: Order) -> None:
    __import__(_APPLICATION)  # registers the jobs where there is no fork server to have done it
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the server ends its jobs itself
    if hasattr(os, "nice"):
        os.nice(10)
    start_logs(settings)
    work = partial(run_job, settings, order, turn=partial(_turn, settings))
    with suppress(InputError):  # the ledger has failed, as the viewer will be told
        Ticket(site_for(settings).store.ledger, name).serve(str(order), work)


@contextmanager
def _turn(settings: Settings, progress: Progress) -> Iterator[None]:
    """Stand in line. Each place is a lock named by its time, so a killed job gives its own up."""
    ledger, place = FolderLedger(settings.cache), f"place-{time.time_ns():020}-{os.getpid()}"
    with holding(ledger, place):
        while (n_ahead := sum(other < place for other in ledger.locked("place-"))) >= settings.jobs:
            _require_room(settings, n_ahead)
            progress(0, f"Waiting: number {n_ahead - settings.jobs + 1} in the queue")
            time.sleep(_LOOK_EVERY_S)
        yield
