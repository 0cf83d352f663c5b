"""New ROIs from clusters, components and atlas regions, and the sets that come with boldscope."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from boldscope.compute.atlas import Atlas
from boldscope.compute.errors import InputError, require_choice
from boldscope.compute.rois.roi import Roi, colour_for

CREDIT = (
    "Coordinates from Table 1 of Li K, Guo L, Faraco C, Zhu D, et al., "
    '"Visual Analytics of Brain Networks" (2012), in MNI152 space.'
)

_STARTING_SETS = {
    "Working memory": (
        ("Left precentral gyrus", -44, 4, 26),
        ("Left superior frontal gyrus", -24, 6, 58),
        ("Right superior frontal gyrus", 24, 4, 58),
        ("Left middle frontal gyrus", -40, 34, 32),
        ("Right frontal pole", 36, 48, 12),
        ("Left paracingulate gyrus", -6, 16, 42),
        ("Right paracingulate gyrus", 8, 18, 42),
        ("Left supramarginal gyrus", -42, -46, 42),
        ("Right supramarginal gyrus", 42, -44, 46),
        ("Left precuneus", -8, -74, 46),
        ("Right precuneus", 8, -76, 48),
        ("Left insula", -34, 20, -6),
        ("Right insula", 34, 22, -4),
        ("Left occipital pole", -12, -96, -6),
    ),
    "Default mode": (
        ("Left angular gyrus", -46, -62, 36),
        ("Right middle temporal gyrus", 42, -65, 26),
        ("Left middle temporal gyrus", -58, -14, -16),
        ("Right superior temporal gyrus", 52, -20, -12),
        ("Left superior frontal gyrus", -14, 30, 48),
        ("Right medial frontal gyrus", 9, 45, 38),
        ("Left posterior cingulate", -9, -51, 8.4),
        ("Right posterior cingulate", 6, -55, 11),
    ),
}
STARTING_SETS = tuple(_STARTING_SETS)


def starting_rois(name: str) -> tuple[Roi, ...]:
    """Give one of ``STARTING_SETS`` as 6 mm spheres in MNI space. Show ``CREDIT`` with it."""
    require_choice("The starting set", name, STARTING_SETS)
    return distinct(Roi(region, (x, y, z)) for region, x, y, z in _STARTING_SETS[name])


def rois_from_atlas(atlas: Atlas, labels: Iterable[int] | None = None) -> tuple[Roi, ...]:
    """Make image ROIs of some regions, or of all, in the atlas's own world."""
    index = np.argwhere(atlas.labels.data)
    values = atlas.labels.data[tuple(index.T)]
    rois = []
    for label in atlas.names if labels is None else labels:
        if label not in atlas.names:
            raise InputError(f"{atlas.title} has no region {label}. Choose one from its list.")
        rois.append(Roi.from_voxels(atlas.name(label), index[values == label], atlas.labels.grid))
    return distinct(rois)


def distinct(rois: Iterable[Roi], taken: Collection[str] = ()) -> tuple[Roi, ...]:
    """Number repeated names, and give each ROI without a colour the next one after ``taken``."""
    names, result = set(taken), []
    for roi in rois:
        name = unused_name(roi.name, names)
        result.append(replace(roi, name=name, colour=roi.colour or colour_for(len(names))))
        names.add(name)
    return tuple(result)


def unused_name(name: str, taken: Collection[str]) -> str:
    """Give the name, followed by (2), (3) and so on if it is taken."""
    numbered = (f"{name} ({number})" for number in range(2, len(taken) + 2))
    return name if name not in taken else next(n for n in numbered if n not in taken)
