"""How each analysis grows with voxels and volumes, and a run of the HCP's size. All simulated."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import ndimage

from benchmarks.harness import require_agreement, scratch, timed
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
from boldscope.compute.study.recipes.bold import extraction
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.single import single_run
from boldscope.compute.study.store import Store

_BASE_VOXELS, _BASE_VOLUMES, _TR_S = 4_000, 120, 2.0
_HCP_SHAPE, _HCP_VOXELS, _HCP_VOLUMES, _HCP_TR_S = (91, 109, 91), 230_000, 1_200, 0.72
_LIMIT_GB = 6


def compare() -> Iterator[str]:
    """Report the growth in time, then the memory that the large run needs."""
    yield from _growth()
    yield _large_run()


def _growth() -> Iterator[str]:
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
    mask = Mask.from_array(_ellipsoid(shape, n_voxels), Grid(shape, np.diag([3.0, 3, 3, 1])))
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


def _ellipsoid(shape: tuple[int, ...], n_voxels: int) -> Bools:
    radius = sum(
        axis**2 for axis in np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    )
    return radius.argsort(axis=None).argsort().reshape(shape) < n_voxels


def _large_run() -> str:
    path = scratch("hcp.nii")
    _write_large_run(path)
    # A child of the fork server starts small, so its peak is the extraction's own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        shape, seconds, peak_gb = pool.submit(_extract_file, path, scratch("hcp-store")).result()
    path.unlink()
    work = f"Reading, extracting and storing {_HCP_VOXELS:,} × {_HCP_VOLUMES:,} (simulated)"
    require_agreement(shape == (_HCP_VOXELS, _HCP_VOLUMES), work)
    verdict = "met" if peak_gb <= _LIMIT_GB else "MISSED"
    return f"{work}: {seconds:.0f} s, peak {peak_gb:.2f} GB resident (limit {_LIMIT_GB}, {verdict})"


def _write_large_run(path: Path) -> None:
    header = nib.Nifti1Header()
    header.set_data_dtype(np.int16)
    header.set_data_shape((*_HCP_SHAPE, _HCP_VOLUMES))
    header.set_zooms((2, 2, 2, _HCP_TR_S))
    header.set_xyzt_units("mm", "sec")
    header.set_sform(np.diag([2.0, 2, 2, 1]), "scanner")
    inside = _ellipsoid(_HCP_SHAPE, _HCP_VOXELS).ravel(order="F")
    volume, random = np.zeros(len(inside), np.int16), np.random.default_rng(0)
    with path.open("wb") as file:
        header.write_to(file)
        for _ in range(_HCP_VOLUMES):
            volume[inside] = random.integers(9_800, 10_200, _HCP_VOXELS, np.int16)
            file.write(volume.tobytes())


def _extract_file(path: Path, cache: Path) -> tuple[tuple[int, ...], float, float]:
    """Give the result's shape, the seconds taken, and this process's peak memory in GB."""
    start, store = time.perf_counter(), Store(cache)
    shape = extraction(Scan(single_run(path), store), ExtractionParameters()).get().denoised.shape
    seconds = time.perf_counter() - start
    store.clear()
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return shape, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e9
