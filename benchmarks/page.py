"""What the user waits for, measured in headless Chromium."""

import shutil
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from scipy.io import savemat
from scipy.spatial import KDTree

from benchmarks.harness import REAL_DATA, Comparison, require_agreement, scratch
from tests.support.browser import Dashboard, launch, serving

_SCRIPTS = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def compare() -> Iterator[Comparison | str]:
    """Time the start, playback, a click, a switch of subject and a large network."""
    with sync_playwright() as playwright, launch(playwright) as browser:
        arguments, cache = _two_subjects(), scratch("page-store")
        for state in ("cold", "warm"):
            started = time.perf_counter()
            with serving(*arguments, BOLDSCOPE_CACHE=cache) as server:
                tab = Dashboard(browser, server.address).open(wait=False)
                tab.page.wait_for_selector("#overlay-bar .colour-bar")
                first_s = time.perf_counter() - started
                tab.settle()
                all_s = time.perf_counter() - started
                yield f"Start, {state}: first picture {first_s:.1f} s, all of Explore {all_s:.1f} s"
                if state == "warm":
                    yield from _interactions(tab)
                tab.close()
        with serving(_large_network(), BOLDSCOPE_CACHE=cache) as server:
            yield from _network(Dashboard(browser, server.address))


def measure(tab: Dashboard, name: str, *arguments: object) -> object:
    """Call one of the functions of ``page.js`` in the page."""
    return tab.page.evaluate(f"(a) => {{ {_SCRIPTS}\n return {name}(...a); }}", list(arguments))


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def _interactions(tab: Dashboard) -> Iterator[Comparison | str]:
    for workspace in ("explore", "thresholds"):
        asked = len(tab.set(workspace=workspace).requests)
        rate = measure(tab, "framesPerSecond", 6)
        yield (
            f"Playback in {workspace}: {rate:.0f} frames/s on the slices (target 30, "
            f"{_verdict(rate >= 30)}), {len(tab.requests) - asked} requests"
        )
    ours_ms, peer_ms = measure(tab.set(workspace="explore"), "frameAgainstHeatmaps", 40)
    yield Comparison("A frame on three slices", "plotly heatmaps", ours_ms / 1e3, peer_ms / 1e3, 50)

    # Software 3-D drawing takes the same cores as all else, so it is timed with and without.
    subjects = tab.script("core/view", "m.config.subjects")
    for scene in (True, False):
        tab.page.evaluate("(on) => { document.getElementById('scene-host').hidden = !on; }", scene)
        tab.set(subject=subjects[0])
        labels = range(41, 50) if scene else range(51, 60)
        waits_ms = [_wait_ms(tab, selection=f"region:{label}") for label in labels]
        median_ms = statistics.median(waits_ms)
        yield (
            f"A click on a region until every view has followed, {'with' if scene else 'without'} "
            f"software 3-D: median {median_ms:.0f} ms, longest {max(waits_ms):.0f} ms"
            + ("" if scene else f" (target 200, {_verdict(median_ms <= 200)})")
        )
        tab.set(selection="", subject=subjects[1])
        median_ms = statistics.median(_wait_ms(tab, subject=subjects[n % 2]) for n in range(6))
        yield (
            f"A switch to a stored subject, {'with' if scene else 'without'} software 3-D: median "
            f"{median_ms:.0f} ms (target 1,000, {_verdict(median_ms <= 1000)})"
        )


def _wait_ms(tab: Dashboard, **settings: object) -> float:
    return float(measure(tab.settle(), "untilFollowed", settings))


def _network(tab: Dashboard) -> Iterator[str]:
    tab.open(workspace="network", node_colour="intensity", node_filter="high", edge_filter="high")
    moving = tab.script("network/feeds", "m.graph.data.weights.codes.shape")
    require_agreement(moving == [12, 400_000], "The large network's weights")
    for all_edges in (True, False):
        asked = len(tab.set(all_edges=all_edges).requests)
        costs_ms = measure(tab, "networkCosts", 15)
        figures = ", ".join(f"{what} {ms:.1f} ms" for what, ms in costs_ms.items())
        yield (
            "JavaScript for 100,000 nodes and 400,000 edges, drawn as "
            f"{'with' if all_edges else 'without'} a GPU: {figures} (target 5, "
            f"{_verdict(max(costs_ms.values()) < 5)}), {len(tab.requests) - asked} requests"
        )


def _two_subjects() -> tuple[Path, ...]:
    """Give ``faces`` as two subjects, or nothing for the demo."""
    if not (REAL_DATA / "faces").is_dir():
        return ()
    folder = scratch("faces-twice")
    for subject in ("one", "two"):
        (folder / subject).mkdir(parents=True)
        for name in ("bold.nii.gz", "events.tsv"):
            shutil.copy(REAL_DATA / "faces" / name, folder / subject)
    runs = 'bold = "{subject}/bold.nii.gz"\nevents = "{subject}/events.tsv"'
    (folder / "boldscope.toml").write_text(f"version = 1\n[[runs]]\n{runs}\n")
    return (folder,)


def _large_network() -> Path:
    """Write a simulated network whose intensities and weights change in time."""
    random, n_nodes = np.random.default_rng(0), 100_000
    positions_mm = random.normal(0, 25, (n_nodes, 3))
    partners = KDTree(positions_mm).query(positions_mm, 5)[1][:, 1:]
    arrays = {
        "positions": positions_mm,
        "intensities": random.standard_normal((n_nodes, 12)),
        "neighbours": partners + 1.0,
        "weights": random.uniform(0, 1, (4 * n_nodes, 12)),
    }
    savemat(scratch("simulated.mat"), arrays)
    return scratch("simulated.mat")
