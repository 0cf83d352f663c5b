"""What stands behind the data: a grey image for the slices, and a glass brain for projections."""

import math

import numpy as np
from scipy import ndimage

from boldscope.compute.activation.projections import PLANES, Projection
from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Grid, Volume

_MOST_VOXELS = 9_000_000
_GLASS_SAMPLES = 130
_WHITE_PERCENTILE = 99.5


def cropped(volume: Volume) -> Volume:
    """Cut a volume down to the box around its non-zero voxels."""
    filled = volume.data != 0
    spans = [np.flatnonzero(filled.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    return _part(volume, [slice(s[0], s[-1] + 1) if len(s) else slice(0, 1) for s in spans])


def grey_image(volume: Volume, bounds_mm: Floats) -> Volume:
    """Give the part of an image within a (2, 3) box as bytes, thinned if it is very fine."""
    corners = volume.grid.to_voxel(box_corners(bounds_mm))
    last = np.subtract(volume.grid.shape, 1)
    low = np.floor(corners.min(axis=0)).clip(0, last).astype(int)
    high = np.ceil(corners.max(axis=0)).clip(0, last).astype(int) + 1
    step = math.ceil((np.prod(high - low) / _MOST_VOXELS) ** (1 / 3))
    part = _part(volume, [slice(a, b, step) for a, b in zip(low, high, strict=True)])
    data = np.nan_to_num(part.data.astype(np.float32), posinf=0, neginf=0)
    bright = data[data > 0][::7]
    white = float(np.percentile(bright, _WHITE_PERCENTILE)) if len(bright) else 1.0
    return Volume((data * (255 / white)).clip(0, 255).astype(np.uint8), part.grid)


def glass_brain(brain: Volume, bounds_mm: Floats) -> dict[str, Projection]:
    """Shade a brain as seen along each world axis, from 0 to 1: faint inside, bright at its rim."""
    step_mm = float(np.ptp(bounds_mm, axis=0).max()) / _GLASS_SAMPLES
    axes = [np.arange(low, high + step_mm, step_mm) for low, high in bounds_mm.T]
    points_mm = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    density = brain.nearest(points_mm).astype(np.float32)
    planes = {}
    for plane, (across, up, through) in PLANES.items():
        covered = ndimage.gaussian_filter((density > 0).any(axis=through).T.astype(np.float32), 0.9)
        depth = density.sum(axis=through).T
        folds = ndimage.gaussian_gradient_magnitude(depth / max(float(depth.max()), 1e-9), 0.7)
        rim = (4 * covered * (1 - covered)) ** 2
        shade = (covered * (0.05 + 2.2 * folds.clip(0, 0.08)) + 0.45 * rim).clip(0, 1)
        origin_mm = float(axes[across][0]), float(axes[up][0])
        planes[plane] = Projection(shade, np.empty((0, 0)), origin_mm, (step_mm, step_mm))
    return planes


def box_corners(box: Floats) -> Floats:
    """Give the eight corners of a box that is given as its (2, 3) lowest and highest."""
    return np.asarray(box[np.argwhere(np.ones((2, 2, 2))), np.arange(3)])


def _part(volume: Volume, box: list[slice]) -> Volume:
    data = volume.data[tuple(box)]
    within = np.diag([*(side.step or 1 for side in box), 1.0])
    within[:3, 3] = [side.start for side in box]
    x, y, z = data.shape
    return Volume(data.copy(), Grid((x, y, z), volume.grid.affine @ within))
