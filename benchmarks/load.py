"""Twenty people in Explore at once, on the Procfile's gunicorn, while a long job runs.

Chromium first visits each subject of the simulated demo, which stores their results and shows
which panels and arrays the page asks for. Each simulated viewer then acts as that page does: after
a change it asks, six at a time, for every source that read a changed setting. An interaction lasts
until the last answer. ``python -m benchmarks.load SECONDS`` sets the length.
"""

import random
import sys
import threading
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

import numpy as np
import psutil
import requests
from playwright.sync_api import sync_playwright

from benchmarks.harness import scratch
from tests.support.browser import Dashboard, launch
from tests.support.lab import PASSWORD, gunicorn
from tests.support.viewer import Job, Viewer, bundle_header

N_VIEWERS, N_SUBJECTS, N_REPLAYED = 20, 3, 300
PAUSE_S = 2, 8
TARGET_S = 0.5
ACTIONS = {"click a region": 5, "change a threshold": 4, "switch subject": 1}  # by frequency


@dataclass(frozen=True)
class Opening:
    """The page as Chromium left it: its view, the settings that each source read, and so on."""

    view: dict[str, Any]
    reads: dict[str, list[str]]
    subjects: list[str]
    panels: list[str]


@dataclass
class Tally:
    """What all the viewers met. ``answers`` holds a checksum by source and query."""

    seconds: dict[str, list[float]] = field(default_factory=lambda: {a: [] for a in ACTIONS})
    answers: list[tuple[str, str, int]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    n_crossed: int = 0


def compare(duration_s: float = 120) -> Iterator[str]:
    """Report latency, errors, answers that differ from a lone viewer's, and memory."""
    folder, tally, stop = scratch("load"), Tally(), threading.Event()
    folder.mkdir()
    settings = {"cache": folder / "cache", "work": folder / "work", "password": PASSWORD}
    with gunicorn(folder, data="", **settings) as web, ThreadPoolExecutor(N_VIEWERS + 1) as pool:
        opening = _visit(web.address)
        viewers = [Viewer(web.address, f"Viewer {number}") for number in range(N_VIEWERS)]
        jobs = pool.submit(_keep_a_job_running, Viewer(web.address), tally, stop)
        acting = [pool.submit(_act, *each, opening, tally, stop) for each in enumerate(viewers)]
        memory_mb = []
        try:
            for _ in range(4):
                time.sleep(duration_s / 4)
                memory_mb.append(_memory_mb(web.pid))
        finally:
            stop.set()
        for each in (jobs, *acting):
            each.result()
        replayed = random.Random(0).sample(tally.answers, min(N_REPLAYED, len(tally.answers)))
        for name, query, checksum in replayed:
            tally.n_crossed += _ask(viewers[0], opening, name, query)[1] != checksum

    yield f"{N_VIEWERS} viewers for {duration_s:g} s, beside {jobs.result()} clustering jobs"
    everything = [each for seconds in tally.seconds.values() for each in seconds]
    for action, seconds in (tally.seconds | {"all interactions": everything}).items():
        median, high = np.percentile(seconds or [np.nan], [50, 95])
        yield (
            f"  {action} ({len(seconds)}): median {median * 1e3:,.0f} ms, 95th percentile "
            f"{high * 1e3:,.0f} ms (target 500 ms, {'met' if high < TARGET_S else 'MISSED'})"
        )
    yield f"  {len(tally.errors)} errors in {len(tally.answers)} requests {set(tally.errors) or ''}"
    yield f"  {tally.n_crossed} of {len(replayed)} answers differ when asked again with no load"
    yield f"  web workers' memory by quarter: {', '.join(f'{mb:,.0f}' for mb in memory_mb)} MB"


def _visit(address: str) -> Opening:
    with sync_playwright() as playwright, launch(playwright) as browser:
        tab = Dashboard(browser, address)
        tab.context.request.post(f"{address}sign-in", form={"name": "A", "password": PASSWORD})
        subjects = tab.open().script("core/view", "m.config.subjects")[:N_SUBJECTS]
        for subject in reversed(subjects):
            tab.set(subject=subject)
        changed = tab.script("core/view", "Object.fromEntries(new URLSearchParams(m.query()))")
        reads = tab.script("core/sources", "m.wantedSources().map((s) => [s.name, s.answer.reads])")
        panels = tab.script("core/view", "m.config.panels")
    return Opening(changed, dict(reads), subjects, panels)


def _act(
    number: int, viewer: Viewer, opening: Opening, tally: Tally, stop: threading.Event
) -> None:
    chance, view, reads = random.Random(number), dict(opening.view), dict(opening.reads)

    def refresh(name: str, query: str) -> None:
        try:
            answer, checksum = _ask(viewer, opening, name, query)
        except requests.RequestException as error:
            tally.errors.append(f"{name}: {type(error).__name__}")
            return
        reads[name] = answer["reads"]
        tally.answers.append((name, query, checksum))
        if answer["error"] or answer["waiting"]:
            tally.errors.append(f"{name}: {answer['error'] or 'a result was not stored'}")

    with ThreadPoolExecutor(6) as connections:
        while not stop.wait(chance.uniform(*PAUSE_S)):
            (action,) = chance.choices(list(ACTIONS), list(ACTIONS.values()))
            change = _change(action, chance, view, opening)
            view |= change
            stale = [name for name in reads if change.keys() & reads[name]]
            start = time.perf_counter()
            list(connections.map(refresh, stale, [urlencode(view)] * len(stale)))
            tally.seconds[action].append(time.perf_counter() - start)
    if viewer.send("GET", "start").json()["account"] != f"Viewer {number}":
        tally.errors.append("a viewer was taken for another")


def _change(
    action: str, chance: random.Random, view: dict[str, Any], opening: Opening
) -> dict[str, Any]:
    if action == "click a region":
        point = {axis: chance.randint(-40, 40) for axis in "xyz"}
        return {"selection": f"region:{chance.randint(1, 90)}", **point}
    if action == "change a threshold":
        return {"b_alpha": round(10 ** chance.uniform(-4, -2), 6)}
    return {"subject": chance.choice([s for s in opening.subjects if s != view["subject"]])}


def _ask(viewer: Viewer, opening: Opening, name: str, query: str) -> tuple[dict[str, Any], int]:
    """Give a source's answer, and a checksum of all that came."""
    is_panel = name in opening.panels
    response = viewer.send("GET", f"{'panels' if is_panel else 'arrays'}/{name}?{query}")
    response.raise_for_status()
    came = response.json() if is_panel else bundle_header(response.content)
    return came["answer"], zlib.crc32(response.content)


def _keep_a_job_running(viewer: Viewer, tally: Tally, stop: threading.Event) -> int:
    n_started = 0
    while not stop.is_set():
        n_started += 1
        job = Job(viewer, "clustering", f"keep={0.3 + n_started / 1e4}")
        while not stop.wait(0.3) and (outcome := job.poll()[1]) is None:
            pass
        if stop.is_set():
            job.cancel()
        elif outcome["error"]:
            tally.errors.append(outcome["error"])
    return n_started


def _memory_mb(gunicorn_pid: int) -> float:
    """Sum what the web workers hold, without the mapped results, which the system can drop."""
    held = [worker.memory_info() for worker in psutil.Process(gunicorn_pid).children()]
    return sum(each.rss - getattr(each, "shared", 0) for each in held) / 1e6


if __name__ == "__main__":
    print(*compare(*map(float, sys.argv[1:])), sep="\n")
