"""Exact neighbours of a whole run, against faiss and against the bare matrix product."""

from collections.abc import Iterator
from functools import partial

import faiss
import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.arrays import Floats
from boldscope.compute.network.cleaning import Cleaning
from boldscope.compute.network.graph import Network
from boldscope.compute.network.neighbours import Neighbours, connect
from boldscope.compute.study.recipes.network import voxel_signals

_COUNT = 10
_APART_MM = 25
_PRODUCT_ROWS = 4096
_ROWS_CHECKED = 200


def compare() -> Iterator[Comparison]:
    """Time the search with and without a minimum distance."""
    signals = voxel_signals(event_related_scan(), Cleaning()).get()
    series = np.array(signals.series)
    work = f"{_COUNT} exact neighbours of {len(series):,} × {series.shape[1]}"
    search = partial(connect, signals, Neighbours(_COUNT))
    memory, ours = peak_mb(search), timed(search, 2)
    theirs = timed(lambda: _faiss(series), 1)
    # Near-ties may be settled either way in float32, so compare the correlations and not the ids.
    weights = ours.answer.weight.reshape(-1, _COUNT)
    require_agreement(np.allclose(weights, theirs.answer[:, 1:], atol=1e-5), work)
    half_s = timed(lambda: _product(series), 1).seconds / 2
    yield Comparison(work, "faiss IndexFlatIP", ours.seconds, theirs.seconds, 3, memory)
    yield Comparison(work, "half the matrix product", ours.seconds, half_s, 1 / 1.4, memory)

    work = f"{work}, {_APART_MM} mm apart"
    search = partial(connect, signals, Neighbours(_COUNT, min_distance_mm=_APART_MM))
    memory, ours = peak_mb(search), timed(search, 1)
    require_agreement(_distant_agree(ours.answer, series), work)
    yield Comparison(work, "half the matrix product", ours.seconds, half_s, 1 / 1.4, memory)


def _distant_agree(network: Network, series: Floats) -> bool:
    """Check some rows against a plain sort, as faiss knows no minimum distance."""
    rows = np.linspace(0, len(series) - 1, _ROWS_CHECKED).astype(int)
    r = series[rows] @ series.T
    r[cdist(network.world_mm[rows], network.world_mm) < _APART_MM - 1e-3] = -1
    best = np.sort(r)[:, : -_COUNT - 1 : -1]
    return np.allclose(network.weight.reshape(-1, _COUNT)[rows], best, atol=1e-5)


def _faiss(series: Floats) -> Floats:
    index = faiss.IndexFlatIP(series.shape[1])
    index.add(series)
    return index.search(series, _COUNT + 1)[0]


def _product(series: Floats) -> None:
    """Multiply everything by everything, into one reused block."""
    block = np.empty((_PRODUCT_ROWS, len(series)), np.float32)
    for start in range(0, len(series), _PRODUCT_ROWS):
        rows = series[start : start + _PRODUCT_ROWS]
        np.matmul(rows, series.T, out=block[: len(rows)])
