"""The one place that decides whether data are in MNI space."""

import re
from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.grid import Mask
from boldscope.compute.template import share_in_brain

_ALIGNED, _TALAIRACH, _MNI = 2, 3, 4
_PLAUSIBLE_SHARE = 0.5
_CONVINCING_SHARE = 0.975


@dataclass(frozen=True, eq=False)
class Space:
    """The 4 × 4 matrix from world mm to MNI mm, or None if there is none, and the grounds."""

    to_mni: Floats | None
    reason: str

    @property
    def is_mni(self) -> bool:
        """Whether world coordinates are MNI coordinates as they stand."""
        return self.to_mni is not None and np.allclose(self.to_mni, np.eye(4))


def names_mni(space: str) -> bool:
    """Tell whether a BIDS ``space-`` label is an adult template in MNI coordinates."""
    return space == "MNI" or space.startswith(("MNI152", "MNI305", "MNIColin27", "IXI549"))


def decide_space(file_name: str, xform_code: int, mask: Mask, to_mni: Floats | None) -> Space:
    """Weigh the user's matrix, a BIDS ``space-`` entity, the header and the fit to the template."""
    if to_mni is not None:
        return Space(to_mni, "mapped to MNI by the given matrix")
    entity = re.search(r"_space-([A-Za-z0-9]+)", file_name)
    if entity and not names_mni(entity[1]):
        return Space(None, f"not MNI: the file's name says space-{entity[1]}")
    if not entity and xform_code not in (_ALIGNED, _TALAIRACH, _MNI):
        return Space(None, "not MNI: the header gives scanner coordinates or none")
    share = share_in_brain(mask.world_mm)
    if entity or xform_code == _MNI:
        source = f"the file's name says space-{entity[1]}" if entity else "the header says so"
        if share >= _PLAUSIBLE_SHARE:
            return Space(np.eye(4), f"MNI: {source}")
        return Space(None, f"not MNI: {source}, but only {share:.0%} lies within the template")
    # SPM marks realigned and normalised images alike as "aligned"; only the fit tells them apart.
    rotation = mask.grid.affine[:3, :3] / mask.grid.voxel_mm
    if share >= _CONVINCING_SHARE and np.allclose(np.abs(rotation).max(axis=0), 1, atol=1e-6):
        return Space(np.eye(4), f"MNI, assumed: {share:.0%} lies within the template")
    return Space(None, "not MNI: the image is oblique or does not fit the template")
