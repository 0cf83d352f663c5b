"""Reopening a clustered run from the store, against its first computation."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import (
    Comparison,
    event_related_scan,
    peak_mb,
    require_agreement,
    scratch,
    timed,
)
from boldscope.compute.arrays import Floats
from boldscope.compute.bold.clustering import ClusterParameters, clustered_series
from boldscope.compute.bold.extraction import ExtractionParameters
from boldscope.compute.study.recipes.bold import clustering, extraction
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Store


def compare() -> Iterator[Comparison]:
    """Time the way from the run's file to its clustered series, with an empty and a full store."""
    event_related_scan().ensure_files()
    first, again = timed(_open_clustered, 1), timed(_open_clustered)
    work = "Reopening a clustered run"
    require_agreement(np.array_equal(first.answer, again.answer), work)
    memory = peak_mb(_open_clustered)
    yield Comparison(work, "its first computation", again.seconds, first.seconds, 50, memory)


def _open_clustered() -> Floats:
    """Start from a new store object, which like a restarted server has nothing open."""
    scan = Scan(event_related_scan().source, Store(scratch("reopening")))
    trees = clustering(scan, ExtractionParameters(), ClusterParameters()).get()
    return clustered_series(extraction(scan, ExtractionParameters()).get(), trees)
