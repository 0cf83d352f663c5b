"""Ward's tree of a real window, against the faster of fastcluster and SciPy, all on one thread."""

from collections.abc import Iterator
from functools import partial

import fastcluster
import numpy as np
import psutil
from scipy.cluster.hierarchy import linkage
from threadpoolctl import threadpool_limits

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.arrays import Floats
from boldscope.compute.bold import windows
from boldscope.compute.bold.clustering import most_energetic
from boldscope.compute.bold.extraction import ExtractionParameters
from boldscope.compute.bold.ward import ward_tree
from boldscope.compute.study.recipes.bold import extraction


def compare() -> Iterator[Comparison]:
    """Time the voxels with the most energy in the run's first window."""
    signal = extraction(event_related_scan(), ExtractionParameters()).get()
    series = signal.denoised[:, : windows.tested_window_volumes(signal.denoised, signal.scale - 1)]
    for n_voxels in (10_000, 30_000):
        rows = most_energetic(series, min(1, n_voxels / len(series)))
        with threadpool_limits(1):
            comparison = _race(windows.weighted_coefficients(series[rows]))
        yield comparison


def _race(points: Floats) -> Comparison:
    work = f"Ward tree of {len(points):,} × {points.shape[1]}"
    ours = timed(lambda: ward_tree(points).linkage())
    peers = {"fastcluster.linkage_vector": fastcluster.linkage_vector}
    scipy_bytes = 8 * len(points) ** 2  # two copies of all distances
    if scipy_bytes < 0.7 * psutil.virtual_memory().available:
        peers["SciPy"] = linkage
    seconds = {}
    for name, peer in peers.items():
        theirs = timed(partial(peer, points.astype(np.float64), "ward"), 1)
        require_agreement(np.allclose(ours.answer, theirs.answer, rtol=1e-8), f"{work}, {name}")
        seconds[name] = theirs.seconds
    fastest = min(seconds, key=seconds.__getitem__)
    peer_name = f"{fastest}, the faster peer" if len(peers) > 1 else f"{fastest} (SciPy: no memory)"
    memory = peak_mb(lambda: ward_tree(points))
    return Comparison(work, peer_name, ours.seconds, seconds[fastest], 10, memory)
