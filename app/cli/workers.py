"""Spreads a study's runs over processes, and carries on when one fails or dies."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing import get_context, parent_process
from typing import Any

from threadpoolctl import threadpool_limits

from boldscope.compute.cores import n_cores
from boldscope.compute.study.store import DIED, explain

Work = Callable[[str], dict[str, Any]]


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
