"""The 4-D components of the voxels' peaks, beside SciPy's labelling of the dense array."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.detection.peaks import label_peaks
from boldscope.compute.activation.detection.signals import prepare_signals


def compare() -> Iterator[Comparison]:
    """Time the default threshold, and the worst case in which every voxel has a peak."""
    run, parameters = event_related_scan().run.get(), DetectionParameters()
    smoothed = prepare_signals(run, None, parameters).smoothed
    for least_peak in (parameters.least_peak, 0):
        rows = np.flatnonzero(smoothed.max(axis=1) >= least_peak)
        peak_volume = np.full(len(smoothed), -1)
        peak_volume[rows] = smoothed[rows].argmax(axis=1)
        cells = (*run.mask.index[rows].T, peak_volume[rows])
        dense = np.zeros((*run.mask.grid.shape, run.n_volumes), dtype=bool)
        dense[cells] = True

        def label(peak_volume=peak_volume):
            return label_peaks(run.mask, peak_volume)

        ours = timed(label)
        peer = timed(lambda dense=dense: ndimage.label(dense, np.ones((3, 3, 3, 3))))
        labels, count = peer.answer
        pairs = set(zip(ours.answer[rows], labels[cells], strict=True))
        require_agreement(len(pairs) == count == ours.answer.max(), "Peak components")
        yield Comparison(
            f"Peak components, {len(rows):,} peaks",
            "scipy.ndimage.label",
            ours.seconds,
            peer.seconds,
            10,
            peak_mb(label),
        )
