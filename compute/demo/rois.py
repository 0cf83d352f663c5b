"""An ROI set for the simulated study, on some of its planted regions."""

from dataclasses import replace

from boldscope.compute.demo.truth import CASCADE, LINK, NETWORKS, SUBJECTS, Subject
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.sets import MNI, RoiSet
from boldscope.compute.rois.shapes import as_point

_PLACED = SUBJECTS[1:3]


def planted_set() -> RoiSet:
    """Give ROIs at the group's positions, in place in two subjects who can serve as templates."""
    regions = (*CASCADE, *NETWORKS[0].regions, LINK.source, LINK.target)
    rois = RoiSet.of(
        (
            Roi(region.name, region.centre_mm, show_fibres=n in (0, 4), show_signal=n == 0)
            for n, region in enumerate(regions)
        ),
        MNI,
    )
    for name in _PLACED:
        for region in regions:
            rois = rois.moved(region.name, as_point(Subject(name, 0).centre_mm(region)), name, MNI)
    placed = " and ".join(_PLACED)
    return replace(rois, credit=f"Simulated: planted regions, already in place in {placed}.")
