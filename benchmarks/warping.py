"""Time warping of a whole brain, beside dtaidistance's C code on as many threads."""

from collections.abc import Iterator

import numpy as np
from dtaidistance import dtw

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.activation.warping.distances import warp_distances
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.activation.warping.path import warp_path
from boldscope.compute.activation.warping.preparation import plan_preparation
from boldscope.compute.arrays import Floats
from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.cores import n_cores

_VOXELS_CHECKED = 200


def compare() -> Iterator[Comparison]:
    """Time the default band and the free path."""
    scan = event_related_scan()
    run, parameters = scan.run.get(), WarpingParameters()
    expected = predicted_response(scan.require_events("time warping").pooled(), run.times_s)
    preparation = plan_preparation(run, expected, None, parameters)
    series, reference = preparation.apply(run.change()), preparation.apply(expected)
    band = parameters.band_volumes(run.tr_s, run.n_volumes)
    yield _compare(series, reference, band, f"a band of ±{band}", target=3, peer_repeats=3)
    yield _compare(series, reference, run.n_volumes - 1, "a free path", target=20, peer_repeats=1)


def _compare(
    series: Floats, reference: Floats, band: int, name: str, target: float, peer_repeats: int
) -> Comparison:
    # The peer shares out the rows of its distance matrix, so the reference is the one column.
    stacked = np.vstack([series, reference]).astype(np.float64)
    n = len(series)
    ours = timed(lambda: warp_distances(series, reference, band))
    peer = timed(
        lambda: dtw.distance_matrix_fast(
            stacked,
            block=((0, n), (n, n + 1)),
            compact=True,
            window=band + 1,
            inner_dist="euclidean",
            parallel=n_cores() > 1,
        ),
        peer_repeats,
    )
    # The peer gives the path's sum and not its length, which is extra work on our side.
    rows = np.linspace(0, n - 1, _VOXELS_CHECKED).astype(int)
    sums = ours.answer[rows] * [len(warp_path(series[row], reference, band)) for row in rows]
    require_agreement(np.allclose(sums, np.asarray(peer.answer)[rows], rtol=1e-4), name)
    return Comparison(
        f"Time warping, {n:,} × {len(reference)}, {name}",
        "dtaidistance",
        ours.seconds,
        peer.seconds,
        target,
        peak_mb(lambda: warp_distances(series, reference, band)),
    )
