"""A seed's correlation map, against one bare matrix-vector product."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.network.cleaning import Cleaning
from boldscope.compute.network.signals import seed_map
from boldscope.compute.study.recipes.network import voxel_signals


def compare() -> Iterator[Comparison]:
    """Time the map on the stored series, and the product on a copy in memory."""
    signals = voxel_signals(event_related_scan(), Cleaning()).get()
    series = np.array(signals.series)
    row = len(series) // 2
    ours = timed(lambda: seed_map(signals, row), 30)
    theirs = timed(lambda: series @ series[row], 30)
    work = f"A seed's map of {len(series):,} × {series.shape[1]}"
    require_agreement(np.allclose(ours.answer, theirs.answer, atol=1e-5), work)
    memory = peak_mb(lambda: seed_map(signals, row))
    yield Comparison(work, "one matrix-vector product", ours.seconds, theirs.seconds, 0.5, memory)
