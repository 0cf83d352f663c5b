"""The brain that all simulated subjects share: the MNI template at 4 mm."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import ndimage

from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Grid, Mask, Volume
from boldscope.compute.template import template

GRID = Grid(
    (39, 48, 40),
    np.array([[4.0, 0, 0, -76], [0, 4, 0, -112], [0, 0, 4, -72], [0, 0, 0, 1]]),
)
MNI_XFORM_CODE = 4


@dataclass(frozen=True, eq=False)
class Brain:
    """The brain's voxels, and the share of each that is grey and white matter."""

    mask: Mask
    grey: Floats
    white: Floats

    @property
    def fluid(self) -> Floats:
        """The share of each voxel that is cerebrospinal fluid."""
        return np.asarray(np.clip(1 - self.grey - self.white, 0, 1))

    @property
    def mean_image(self) -> Floats:
        """Scanner units with the contrast of an echo-planar image: fluid bright, white dark."""
        return np.asarray(1000 * self.grey + 720 * self.white + 1250 * self.fluid)


@cache
def brain() -> Brain:
    """Average the template's maps into the study's voxels."""
    t1 = template()
    inside = ndimage.binary_fill_holes(_averaged(Volume(t1.data > 0, t1.grid)) > 0.5)
    mask = Mask.from_array(inside, GRID)
    grey, white = (mask.take(_averaged(template(kind))) / 255 for kind in ("gm", "wm"))
    return Brain(mask, grey, white)


def _averaged(fine: Volume) -> Floats:
    centres_mm = GRID.to_world(np.moveaxis(np.indices(GRID.shape), 0, -1))
    samples = [fine.nearest(centres_mm + corner) for corner in product((-1, 1), repeat=3)]
    return np.asarray(np.mean(samples, axis=0))
