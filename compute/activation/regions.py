"""Names for where activation lies, given only where the data can be placed in MNI space."""

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.atlas import Atlas, shipped_atlas
from boldscope.compute.space import Space

_MOST_NAMED = 5
_LEAST_SHARE = 0.05


def atlas_in(space: Space, key: str = "aal") -> Atlas | None:
    """Give a shipped atlas in the data's own world, or None if they are not in MNI space."""
    return None if space.to_mni is None else shipped_atlas(key).moved(space.to_mni)


def main_regions(atlas: Atlas, world_mm: Floats) -> tuple[str, ...]:
    """Name up to five regions that each hold a twentieth of some voxels, the fullest first."""
    labels, counts = np.unique(atlas.labels_at(world_mm), return_counts=True)
    named = (labels > 0) & (counts >= _LEAST_SHARE * len(world_mm))
    fullest = labels[named][np.argsort(-counts[named], kind="stable")]
    return tuple(atlas.name(label) for label in fullest[:_MOST_NAMED])
