"""Exact neighbours of a whole run, against faiss and against the bare matrix product."""

from collections.abc import Iterator

import faiss
import numpy as np

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.arrays import Floats
from boldscope.compute.network.cleaning import Cleaning
from boldscope.compute.network.neighbours import Neighbours, connect
from boldscope.compute.study.recipes.network import voxel_signals

_COUNT = 10
_PRODUCT_ROWS = 4096


def compare() -> Iterator[Comparison]:
    """Time the search with and without a minimum distance."""
    signals = voxel_signals(event_related_scan(), Cleaning()).get()
    series = np.array(signals.series)
    work = f"{_COUNT} exact neighbours of {len(series):,} × {series.shape[1]}"
    memory = peak_mb(lambda: connect(signals, Neighbours(_COUNT)))
    ours = timed(lambda: connect(signals, Neighbours(_COUNT)), 2)
    distant = timed(lambda: connect(signals, Neighbours(_COUNT, min_distance_mm=25)), 2)
    theirs = timed(lambda: _faiss(series), 1)
    # Near-ties may be settled either way in float32, so compare the correlations and not the ids.
    weights = ours.answer.weight.reshape(-1, _COUNT)
    require_agreement(np.allclose(weights, theirs.answer[:, 1:], atol=1e-5), work)
    half_s = timed(lambda: _product(series), 2).seconds / 2
    yield Comparison(work, "faiss IndexFlatIP", ours.seconds, theirs.seconds, 3, memory)
    yield Comparison(work, "half the matrix product", ours.seconds, half_s, 1 / 1.4)
    yield Comparison(
        f"{work}, 25 mm apart", "half the matrix product", distant.seconds, half_s, 1 / 1.4
    )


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
