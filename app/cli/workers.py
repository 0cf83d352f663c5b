"""Spreads a study's runs over processes, and carries on when one fails or dies."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context, parent_process
from pathlib import Path
from typing import Any
from uuid import uuid4

from threadpoolctl import threadpool_limits

from boldscope.app.cli.batch import progress_bar
from boldscope.compute.cores import n_cores
from boldscope.compute.study.recipes.steps import STEPS, precompute_run
from boldscope.compute.study.sources import Study
from boldscope.compute.study.store import DIED, Store, explain

Work = Callable[[str], dict[str, Any]]


@dataclass(frozen=True)
class Filled:
    """How many runs were taken up and results added, and the causes of failure by run and step."""

    n_runs: int
    n_computed: int
    failed: dict[str, dict[str, str]]

    def failures(self) -> list[str]:
        """Give a line for each run and cause."""
        return [
            f"{run_id} ({', '.join(step for step in causes if causes[step] == cause)}): {cause}"
            for run_id, causes in sorted(self.failed.items())
            for cause in dict.fromkeys(causes.values())
        ]


def fill_store(
    path: Path | None, study: Study, store: Store, steps: Sequence[str], jobs: int | None
) -> Filled:
    """Compute some steps of every run. In a pipe, progress is one line per run."""
    run_ids = [run.id for run in study.runs if any(STEPS[s].applies_to(run) for s in steps)]
    where = None if path is None else str(path.absolute())
    work = partial(precompute_run, where, str(store.folder), uuid4().hex, steps=list(steps))
    n_workers = min(jobs or n_cores(), n_cores(), len(run_ids))
    answers = in_processes(work, run_ids, n_workers) if n_workers > 1 else _here(work, run_ids)
    n_computed, failed = 0, {}
    with progress_bar() as progress:
        progress(0, f"0 of {len(run_ids)} runs")
        for done, (run_id, answer) in enumerate(answers, 1):
            n_computed += answer["computed"]
            if answer["failed"]:
                failed[run_id] = answer["failed"]
            state = "failed" if answer["failed"] else "done" if answer["computed"] else "stored"
            line = f"{done} of {len(run_ids)} runs: {run_id} {state}"
            progress(done / len(run_ids), line)
            if not sys.stderr.isatty():
                print(line, file=sys.stderr, flush=True)
    return Filled(len(run_ids), n_computed, failed)


def in_processes(
    work: Work, run_ids: Sequence[str], n_workers: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give each run's answer as it comes.

    Each worker has a pool to itself. In a shared pool, one that is killed for its memory would
    fail every other run too.
    """
    n_threads = max(1, n_cores() // n_workers)
    new_pool = partial(ProcessPoolExecutor, 1, get_context("spawn"), _start_worker, (n_threads,))
    idle, waiting = [new_pool() for _ in range(n_workers)], list(reversed(run_ids))
    busy: dict[Future[dict[str, Any]], tuple[str, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                run_id, pool = waiting.pop(), idle.pop()
                busy[pool.submit(work, run_id)] = run_id, pool
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                (run_id, pool), error = busy.pop(future), future.exception()
                if died := isinstance(error, BrokenProcessPool):
                    pool.shutdown()
                idle.append(new_pool() if died else pool)
                if error is None:
                    yield run_id, future.result()
                else:
                    yield (
                        run_id,
                        {"computed": 0, "failed": {"all": DIED if died else explain(error)}},
                    )
    finally:
        for pool in (*idle, *(pool for _, pool in busy.values())):
            pool.shutdown()


def _here(work: Work, run_ids: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    return ((run_id, work(run_id)) for run_id in run_ids)


def _start_worker(n_threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # stop at once: the store survives that
    # The variables reach libraries that load later, and the limit those that are loaded.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ[name] = str(n_threads)
    threadpool_limits(n_threads)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """Keep a worker from waiting for ever after its command was killed."""
    if parent := parent_process():
        parent.join()
        os._exit(1)
