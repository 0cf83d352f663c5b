"""The memory that the server and the browser need to play a simulated run of the HCP's size."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import nibabel as nib
import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.harness import require_agreement, scratch
from benchmarks.page import measure
from benchmarks.scale import ellipsoid
from tests.support.browser import Dashboard, launch, serving

_HCP_SHAPE, _HCP_VOXELS, _HCP_VOLUMES, _HCP_TR_S = (91, 109, 91), 230_000, 1_200, 0.72
_LIMITS_GB = {"server": 6, "browser": 1}
_HAS_ARRIVED = """m.bold.data?.title.startsWith("Denoised") && m.bold.data.frames.has(1e9)
    && m.bold.data.frames.codes.shape"""


def compare() -> Iterator[str]:
    """Open the run cold, wait for all of its denoised frames, and play them."""
    path, peaks_gb, stop = scratch("hcp.nii"), dict.fromkeys(_LIMITS_GB, 0.0), threading.Event()
    _write_large_run(path)
    watcher = threading.Thread(target=_watch, args=(peaks_gb, stop), daemon=True)
    watcher.start()
    started = time.perf_counter()
    with (
        serving(path, BOLDSCOPE_CACHE=scratch("hcp-store")) as server,
        sync_playwright() as playwright,
        launch(playwright) as browser,
    ):
        tab = Dashboard(browser, server.address).open(wait=False, workspace="thresholds")
        while not (shape := tab.script("playback/frames", _HAS_ARRIVED)):
            if failure := tab.page.locator(".notice.error").all_inner_texts():
                raise SystemExit(failure[0])
            time.sleep(1)
        seconds, rate = time.perf_counter() - started, measure(tab, "framesPerSecond", 6)
        stop.set()
        watcher.join()
    path.unlink()
    work = f"{_HCP_VOXELS:,} × {_HCP_VOLUMES:,} (simulated)"
    require_agreement(shape == [_HCP_VOLUMES, _HCP_VOXELS], work)
    yield f"{work}: denoised and in the browser after {seconds:.0f} s, {rate:.0f} frames/s"
    for whose, limit_gb in _LIMITS_GB.items():
        verdict = "met" if peaks_gb[whose] <= limit_gb else "MISSED"
        yield f"  the {whose}'s peak: {peaks_gb[whose]:.2f} GB (limit {limit_gb}, {verdict})"


def _watch(peaks_gb: dict[str, float], stop: threading.Event) -> None:
    """Sum each side's processes, without mapped files, which the system can drop."""
    while not stop.wait(0.1):
        held_gb = dict.fromkeys(peaks_gb, 0.0)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                memory, name = child.memory_info(), child.name().lower()
                if name != "node":  # Playwright's driver
                    whose = "browser" if "chrom" in name else "server"
                    held_gb[whose] += (memory.rss - getattr(memory, "shared", 0)) / 1e9
        peaks_gb |= {whose: max(peaks_gb[whose], gb) for whose, gb in held_gb.items()}


def _write_large_run(path: Path) -> None:
    header = nib.Nifti1Header()
    header.set_data_dtype(np.int16)
    header.set_data_shape((*_HCP_SHAPE, _HCP_VOLUMES))
    header.set_zooms((2, 2, 2, _HCP_TR_S))
    header.set_xyzt_units("mm", "sec")
    header.set_sform(np.diag([2.0, 2, 2, 1]), "scanner")
    inside = ellipsoid(_HCP_SHAPE, _HCP_VOXELS).ravel(order="F")
    volume, random = np.zeros(len(inside), np.int16), np.random.default_rng(0)
    with path.open("wb") as file:
        header.write_to(file)
        for _ in range(_HCP_VOLUMES):
            volume[inside] = random.integers(9_800, 10_200, _HCP_VOXELS, np.int16)
            file.write(volume.tobytes())
