"""Granger tests between all pairs of 116 ROIs, against statsmodels on a sample of pairs."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.stattools import grangercausalitytests

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.network.cleaning import RAW, Cleaning, clean
from boldscope.compute.rois.granger import granger
from boldscope.compute.rois.network import RoiParameters
from boldscope.compute.rois.roi import Roi
from boldscope.compute.study.recipes.rois import roi_network
from tests.support.data import make_run

_SAMPLED_PAIRS = 100


def compare() -> Iterator[Comparison | str]:
    """Time a set lag, and the choice of a lag as well, which the peer is spared."""
    scan = event_related_scan()
    places_mm = np.random.default_rng(0).choice(scan.run.get().mask.world_mm, 116, replace=False)
    rois = [Roi(str(number), centre_mm) for number, centre_mm in enumerate(places_mm)]
    signals = np.array(roi_network(scan, rois, RoiParameters()).get().signals)
    pairs = np.argwhere(~np.eye(len(signals), dtype=bool))
    sample = np.random.default_rng(0).choice(pairs, _SAMPLED_PAIRS, replace=False)
    for lag in (1, 3, None):
        ours = timed(partial(granger, signals, lag), 5)
        result = ours.answer
        theirs = timed(partial(_statsmodels, signals, sample, result.lag))
        how = f"lag {lag}" if lag else f"lag {result.lag} chosen by BIC"
        work = f"Granger, {len(signals)} ROIs × {signals.shape[1]} volumes, {how}"
        found = np.column_stack([result.f[tuple(sample.T)], result.p[tuple(sample.T)]])
        # The peer subtracts two sums of squares, which leaves an F near 0 few digits.
        require_agreement(np.allclose(found, theirs.answer, rtol=1e-6, atol=[1e-9, 0]), work)
        peer_s = theirs.seconds * len(pairs) / len(sample)
        memory = peak_mb(partial(granger, signals, lag))
        yield Comparison(work, "statsmodels", ours.seconds, peer_s, 300, memory)
    yield from _false_rates()


def _false_rates() -> Iterator[str]:
    """Count p < 0.05 among the pairs of 100 independent AR(1) series, by cleaning."""
    cleanings = {"raw": RAW, "drift removed": Cleaning(), "band": Cleaning(band_hz=(0.01, 0.1))}
    white = np.random.default_rng(0).standard_normal((100, 1, 1, 300))
    for rho in (0, 0.5, 0.9):
        run = make_run(1000 + lfilter([1], [1, -rho], white)[..., 50:])
        p = {name: granger(clean(run, None, how).series).p for name, how in cleanings.items()}
        rates = ", ".join(f"{name} {np.sum(p[name] < 0.05) / 9900:.3f}" for name in p)
        yield f"False links in simulated series of autocorrelation {rho}: {rates}"


def _statsmodels(signals: Floats, pairs: Ints, lag: int) -> list[tuple[float, float]]:
    tests = (grangercausalitytests(signals[pair[::-1]].T, [lag]) for pair in pairs)
    return [test[lag][0]["ssr_ftest"][:2] for test in tests]
