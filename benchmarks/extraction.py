"""All of BOLD extraction, against a bare PyWavelets forward and inverse transform."""

import warnings
from collections.abc import Iterator

import numpy as np
import pywt
from threadpoolctl import threadpool_limits

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.arrays import Floats
from boldscope.compute.bold import wavelets
from boldscope.compute.bold.extraction import ExtractionParameters, extract


def compare() -> Iterator[Comparison]:
    """Time both in float32, to the same depth, on one thread."""
    scan = event_related_scan()
    run, events, parameters = scan.run.get(), scan.events, ExtractionParameters()
    work = f"BOLD extraction of {len(run.series):,} × {run.n_volumes}"
    change = run.change()
    finest = wavelets.forward(change, 1)[:, wavelets.bands(run.n_volumes, 1)[0]]
    their_finest = pywt.dwt(change, "bior4.4", "reflect")[1][:, 2 : 2 + finest.shape[1]]
    require_agreement(np.allclose(finest, their_finest, atol=1e-3), work)
    with threadpool_limits(1):
        ours = timed(lambda: extract(run, parameters, events), 7)
        theirs = timed(lambda: _there_and_back(change, ours.answer.scale - 1), 7)
    memory = peak_mb(lambda: extract(run, parameters, events))
    yield Comparison(work, "bare PyWavelets", ours.seconds, theirs.seconds, 1 / 1.5, memory)


def _there_and_back(series: Floats, depth: int) -> Floats:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")
        return pywt.waverec(pywt.wavedec(series, "bior4.4", level=depth), "bior4.4")
