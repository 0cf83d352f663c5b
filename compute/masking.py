"""Finds the brain in a run."""

import numpy as np
from scipy import ndimage

from boldscope.compute.arrays import Bools, Floats

_MASKED_SHARE = 0.2
_DIM_SHARE = 0.1


def has_baseline(mean: Floats, sd: Floats, usable: Bools) -> bool:
    """Tell raw intensities from data that were demeaned or z-scored."""
    return bool(np.mean(mean[usable] > sd[usable]) > 0.5)


def find_brain(mean: Floats, usable: Bools) -> Bools:
    """Choose the brain among the ``usable`` (finite, varying) voxels of a mean image.

    Where the background was zeroed already, that mask is kept, less voxels under a tenth of
    the robust maximum, whose percent change would be noise. Otherwise the cut is SPM's: 80% of
    the mean of the voxels above an eighth of the overall mean, here relaxed to 50% to keep
    areas of signal loss; an opening then detaches the scalp.
    """
    if 1 - usable.mean() > _MASKED_SHARE:
        return np.asarray(usable & (mean > _DIM_SHARE * np.percentile(mean[usable], 98)))
    values = mean[usable]
    bright: Bools = usable & (mean > 0.5 * values[values > values.mean() / 8].mean())
    if min(mean.shape) < 8 or bright.sum() == usable.sum():
        return bright
    parts, n_parts = ndimage.label(ndimage.binary_opening(bright, iterations=2))
    if n_parts == 0:
        return bright
    sizes = np.bincount(parts.ravel())
    sizes[0] = 0
    core = (sizes > sizes.max() / 4)[parts]
    brain: Bools = ndimage.binary_dilation(core, iterations=2) & bright
    return brain
