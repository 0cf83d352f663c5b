"""Dash's diskcache manager, made safe to fork from and unable to lose a job in silence."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import diskcache
import multiprocess
import psutil
from dash import DiskcacheManager

from boldscope.compute.study.store import DIED

_KEEP_S = 24 * 3600


class JobManager(DiskcacheManager):
    """Starts jobs from a fork server, and turns a job's death into an outcome.

    A plain fork of a threaded server hangs if another thread is inside OpenBLAS, and aborts
    once numba's OpenMP layer has been used.
    """

    def __init__(self, folder: Path, preload: str) -> None:
        super().__init__(diskcache.Cache(folder))
        self._preload = preload

    def warm_up(self) -> None:
        """Let the fork server import the application while the browser is still loading."""
        if self._context().get_start_method() == "forkserver":
            from multiprocess import forkserver

            forkserver.ensure_running()

    def call_job_fn(self, key: str, job_fn: Callable[..., None], args: Any, context: Any) -> int:
        """Start a job, and remember whose request it is."""
        (ask,) = args
        self.handle.set(f"{key}-serial", ask["serial"], expire=_KEEP_S)
        arguments = self._preload, job_fn, key, self._make_progress_key(key), args, context
        process = self._context().Process(target=_work, args=arguments, daemon=True)
        process.start()
        return int(process.pid)

    def get_result(self, key: str, job: str | None) -> Any:
        """Give the job's outcome, which for a job that is gone without one is its death."""
        was_running = job is None or self.job_running(job)
        result = super().get_result(key, None)
        if result is self.UNDEFINED and not was_running:
            return {"serial": self.handle.get(f"{key}-serial"), "error": DIED}
        if result is self.UNDEFINED and job is not None and not self.job_running(job):
            return self.get_result(key, job)
        return result

    def job_running(self, job: str) -> bool:
        """Tell whether a job's process lives; it may exit while being asked."""
        try:
            return bool(super().job_running(job))
        except psutil.NoSuchProcess:
            return False

    def terminate_job(self, job: str | None) -> None:
        """End a job; it may exit while being ended."""
        with suppress(psutil.NoSuchProcess):
            super().terminate_job(job)

    def _context(self) -> Any:
        if "forkserver" not in multiprocess.get_all_start_methods():
            return multiprocess.get_context("spawn")
        context = multiprocess.get_context("forkserver")
        context.set_forkserver_preload([self._preload])
        return context


def _work(preload: str, job_fn: Callable[..., None], *arguments: Any) -> None:
    __import__(preload)  # registers the jobs where there is no fork server to have done it
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the server ends its jobs itself
    if hasattr(os, "nice"):
        os.nice(5)
    job_fn(*arguments, expire=_KEEP_S)
