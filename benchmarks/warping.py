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
_FREE_PATH_SAMPLE = 4000


def compare() -> Iterator[Comparison]:
    """Time the default band and the free path, for which the peer gets a sample of the voxels."""
    scan = event_related_scan()
    run, parameters = scan.run.get(), WarpingParameters()
    expected = predicted_response(scan.require_events("time warping").pooled(), run.times_s)
    preparation = plan_preparation(run, expected, None, parameters)
    series, reference = preparation.apply(run.change()), preparation.apply(expected)
    band = parameters.band_volumes(run.tr_s, run.n_volumes)
    yield _compare(series, reference, band, f"a band of ±{band}", 3, len(series))
    yield _compare(series, reference, run.n_volumes - 1, "a free path", 20, _FREE_PATH_SAMPLE)


def _compare(
    series: Floats, reference: Floats, band: int, name: str, target: float, n: int
) -> Comparison:
    """Time the peer on ``n`` evenly spaced voxels. Its time is the same for each, so it scales."""
    sample = np.linspace(0, len(series) - 1, n).astype(int)
    # The peer shares out the rows of its distance matrix, so the reference is the one column.
    stacked = np.vstack([series[sample], reference]).astype(np.float64)
    ours = timed(lambda: warp_distances(series, reference, band))
    peer = timed(
        lambda: dtw.distance_matrix_fast(
            stacked,
            block=((0, n), (n, n + 1)),
            compact=True,
            window=band + 1,
            inner_dist="euclidean",
            parallel=n_cores() > 1,
        )
    )
    # The peer gives the path's sum and not its length, which is extra work on our side.
    checked = np.linspace(0, n - 1, _VOXELS_CHECKED).astype(int)
    rows = sample[checked]
    sums = ours.answer[rows] * [len(warp_path(series[row], reference, band)) for row in rows]
    require_agreement(np.allclose(sums, np.asarray(peer.answer)[checked], rtol=1e-4), name)
    return Comparison(
        f"Time warping, {len(series):,} × {len(reference)}, {name}",
        "dtaidistance" + f" (scaled from {n:,} voxels)" * (n < len(series)),
        ours.seconds,
        peer.seconds * len(series) / n,
        target,
        peak_mb(lambda: warp_distances(series, reference, band)),
    )
