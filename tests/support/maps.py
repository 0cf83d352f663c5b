"""Builders of small statistical maps."""

import numpy as np
from scipy import ndimage

from boldscope.compute.grid import Mask
from boldscope.compute.statmap import StatMap
from support.data import centred_grid


def make_map(data, stat="z", df=(), grid=None):
    """Wrap a 3-D array, with every voxel in the mask."""
    mask = Mask.from_array(np.ones(data.shape, dtype=bool), grid or centred_grid(data.shape))
    return StatMap(mask.take(data), mask, "map", stat, df)


def smooth_field(shape, seed=0, sd_voxels=0.8):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), sd_voxels)
    return (field / field.std()).astype(np.float32)
