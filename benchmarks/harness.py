"""What the benchmarks share: their data, their clock and their report.

A benchmark is a module with ``def compare() -> Iterator[Comparison]``.
"""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from boldscope.compute.study.scan import Scan
from boldscope.compute.study.single import single_run
from boldscope.compute.study.store import Store

REAL_DATA = Path(os.environ.get("BOLDSCOPE_TEST_DATA", Path(__file__).parents[2] / "shared/data"))

_SCRATCH = tempfile.TemporaryDirectory(prefix="boldscope-bench-")


@dataclass(frozen=True)
class Timed:
    """The answer of a piece of work, and the best of its wall times."""

    answer: Any
    seconds: float


@dataclass(frozen=True)
class Comparison:
    """Our time beside a peer's. ``target`` is the least ratio of theirs to ours that we aim at."""

    work: str
    peer: str
    ours_s: float
    peer_s: float
    target: float
    peak_mb: float | None = None

    def __str__(self) -> str:
        ratio = self.peer_s / self.ours_s
        memory = "" if self.peak_mb is None else f", peak {self.peak_mb:,.1f} MB"
        return (
            f"{self.work}: {self.ours_s * 1e3:,.2f} ms against {self.peer_s * 1e3:,.2f} ms for "
            f"{self.peer}: {ratio:,.2f}× (target {self.target:.3g}×, "
            f"{'met' if ratio >= self.target else 'MISSED'}){memory}"
        )


def timed(work: Callable[[], Any], repeats: int = 3) -> Timed:
    """Run some work a few times and keep the fastest, so compilation does not count."""
    best, answer = float("inf"), None
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - start)
    return Timed(answer, best)


def peak_mb(work: Callable[[], Any]) -> float:
    """Give the most memory that some work allocates through Python, NumPy and numba."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def require_agreement(agree: bool, what: str) -> None:
    """Stop rather than report the speed of a wrong answer."""
    if not agree:
        raise SystemExit(f"{what}: our answer and the peer's disagree")


def scratch(name: str) -> Path:
    """Name a path that is deleted when the benchmarks end."""
    return Path(_SCRATCH.name) / name


@cache
def event_related_scan() -> Scan:
    """Open ``faces`` where the real data are present, and a simulated run otherwise."""
    store = Store(scratch("store"))
    faces = REAL_DATA / "faces"
    if faces.is_dir():
        return Scan(single_run(faces / "bold.nii.gz", events=faces / "events.tsv"), store)
    from boldscope.compute.demo.study import demo_study

    return Scan(next(r for r in demo_study(scratch("demo")).runs if r.task == "events"), store)
