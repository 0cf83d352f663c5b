"""An ROI's signal: the time course of its voxels' first principal component."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.grid import Mask
from boldscope.compute.network.signals import Signals
from boldscope.compute.rois.roi import Roi

_LOW_SHARE = 0.3
_MOSTLY_OUTSIDE = 0.5


@dataclass(frozen=True, eq=False)
class RoiSignal:
    """The time course, the share of variance that it explains, and the mask's rows behind it.

    ``coverage`` is the share of the ROI's voxels that hold data. Without any, all is NaN.
    """

    series: Floats
    share: float
    rows: Ints
    coverage: float

    def doubts(self, roi: Roi, run_name: str) -> tuple[str, ...]:
        """Say what is wrong with the signal, and what to do."""
        if not len(self.rows):
            return (
                f"{roi.label} lies outside the data of {run_name}. Move it into the brain, and "
                "check that its coordinates are in the run's space.",
            )
        notes = []
        if self.coverage < _MOSTLY_OUTSIDE:
            notes.append(
                f"{roi.label} has data in only {self.coverage:.0%} of its voxels. Move it inward."
            )
        if self.share < _LOW_SHARE:
            notes.append(
                f"{roi.label}: its signal explains only {self.share:.0%} of its voxels' variance, "
                "so they do not act as one region. Shrink or move it."
            )
        return tuple(notes)


def signal_unit(voxels: Signals) -> str:
    """Name the unit of :attr:`RoiSignal.series`."""
    return "image units" if voxels.baseline is None else "% change"


def roi_signal(voxels: Signals, mask: Mask, roi: Roi) -> RoiSignal:
    """Summarise the cleaned series of the ROI's voxels that vary."""
    covered = mask.rows.data[tuple(roi.voxels(mask.grid).T)]
    rows = np.sort(covered[covered >= 0])
    rows = rows[voxels.norm[rows] > 0]
    if not len(rows):
        return RoiSignal(np.full(voxels.series.shape[1], np.nan), np.nan, rows, 0.0)
    series, share = first_component(voxels.series[rows] * voxels.norm[rows, None])
    if voxels.baseline is not None:
        series *= 100 / np.abs(voxels.baseline[rows]).mean()
    return RoiSignal(series, share, rows, len(rows) / len(covered))


def first_component(centred: Floats) -> tuple[Floats, float]:
    """Give the first component of voxels × time, and its share of the variance.

    Its sign agrees with the voxels' mean, and its size is that of one voxel's part in it.
    """
    few_voxels = len(centred) <= centred.shape[1]
    gram = centred @ centred.T if few_voxels else centred.T @ centred
    (variance,), vectors = eigh(gram, subset_by_index=[len(gram) - 1] * 2, check_finite=False)
    course = vectors[:, 0] @ centred if few_voxels else vectors[:, 0] * np.sqrt(variance)
    sign = -1 if course @ centred.sum(axis=0) < 0 else 1
    return sign * course / np.sqrt(len(centred)), min(float(variance / np.trace(gram)), 1.0)
