"""How each analysis grows with voxels and volumes, on simulated runs."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import ndimage

from benchmarks.harness import timed
from boldscope.compute.activation.detection.analysis import detect_events
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.glm.fit import fit_glm
from boldscope.compute.activation.glm.parameters import GlmParameters
from boldscope.compute.activation.warping.analysis import warp_run
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.arrays import Bools
from boldscope.compute.bold.clustering import ClusterParameters, cluster
from boldscope.compute.bold.extraction import ExtractionParameters, extract
from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.events import Condition, Events
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.network.cleaning import Cleaning, clean
from boldscope.compute.network.neighbours import Neighbours, connect
from boldscope.compute.run import Run

_BASE_VOXELS, _BASE_VOLUMES, _TR_S = 4_000, 120, 2.0


def compare() -> Iterator[str]:
    """Report the growth in time."""
    base, wide, long = (
        {name: timed(work, repeats).seconds for name, work in _analyses(voxels, volumes).items()}
        for voxels, volumes, repeats in (
            (_BASE_VOXELS, _BASE_VOLUMES, 3),
            (10 * _BASE_VOXELS, _BASE_VOLUMES, 1),
            (_BASE_VOXELS, 10 * _BASE_VOLUMES, 1),
        )
    )
    for name, seconds in base.items():
        yield (
            f"{name} of {_BASE_VOXELS:,} × {_BASE_VOLUMES} (simulated): {seconds * 1e3:,.0f} ms; "
            f"{wide[name] / seconds:.1f}× at ten times the voxels, "
            f"{long[name] / seconds:.1f}× at ten times the volumes"
        )


def _analyses(n_voxels: int, n_volumes: int) -> dict[str, Callable[[], object]]:
    """Set every analysis up on smooth noise of 1%, with 3% blocks in a twentieth of the voxels."""
    shape = (round(1.3 * n_voxels ** (1 / 3)),) * 3
    mask = Mask.from_array(ellipsoid(shape, n_voxels), Grid(shape, np.diag([3.0, 3, 3, 1])))
    onsets_s = np.arange(20, n_volumes * _TR_S - 20, 60)
    blocks = Condition("task", onsets_s, np.full(len(onsets_s), 20), np.ones(len(onsets_s)))
    white = np.random.default_rng(0).standard_normal((*shape, n_volumes), np.float32)
    series = mask.take(ndimage.gaussian_filter(white, (1, 1, 1, 0.5)))
    series /= series.std()
    series[: n_voxels // 20] += 3 * predicted_response(blocks, np.arange(n_volumes) * _TR_S)
    run, events = Run(1000 + 10 * series, mask, _TR_S), Events((blocks,))
    signal = extract(run, ExtractionParameters(), events)
    return {
        "Extraction": partial(extract, run, ExtractionParameters(), events),
        "Clustering": partial(cluster, signal, mask, ClusterParameters()),
        "Network": lambda: connect(clean(run, None, Cleaning()), Neighbours(10)),
        "Detection": partial(detect_events, run, None, DetectionParameters()),
        "Time warping": partial(warp_run, run, events, None, WarpingParameters()),
        "GLM": partial(fit_glm, run, events, None, GlmParameters()),
    }


def ellipsoid(shape: tuple[int, ...], n_voxels: int) -> Bools:
    """Mark the voxels nearest to the middle of a grid."""
    radius = sum(
        axis**2 for axis in np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    )
    return radius.argsort(axis=None).argsort().reshape(shape) < n_voxels
