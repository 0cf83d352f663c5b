"""ROI networks: stored for the command line, and live for the page.

The page runs :func:`roi_groundwork` as a job. After that, :func:`live_update` is quick enough to
answer every step of a drag, in any process, from the request alone.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Array, Ints
from boldscope.compute.errors import InputError
from boldscope.compute.fibres.index import FibreIndex
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.fibres.tracemap import TraceMap
from boldscope.compute.limits import Limit
from boldscope.compute.network.cleaning import Cleaning
from boldscope.compute.progress import Progress, portion
from boldscope.compute.rois.alignment import doubt_space
from boldscope.compute.rois.library import SavedSet
from boldscope.compute.rois.network import (
    FunctionalNetwork,
    RoiParameters,
    functional_network,
    mean_strength,
    structural_network,
)
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import Point
from boldscope.compute.study.recipes.fibres import fibre_index, template_fibres
from boldscope.compute.study.recipes.network import voxel_signals
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis


@dataclass(frozen=True)
class TractCheck:
    """Whether a subject's tracts can be read, whether they fit the run, and if not, why."""

    readable: bool
    aligned: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class DrawnFibres:
    """Some of an ROI's fibres, thinned for the screen, with an RGB colour for each point."""

    roi: str
    lines: Streamlines
    colours: Array


@dataclass(frozen=True, eq=False)
class LiveFibres:
    """Fibre counts between ROIs, fibres to draw, and the trace-maps of the ROI in focus."""

    counts: Ints
    drawn: tuple[DrawnFibres, ...]
    trace_map: TraceMap | None
    template_map: TraceMap | None
    template_distance: float
    notes: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class LiveUpdate:
    """All that follows an ROI. ``fibres`` is None without tracts, and ``warnings`` then says why.

    ``strength_before`` is the mean r before the drag, or without a drag before the last edit.
    """

    rois: tuple[Roi, ...]
    network: FunctionalNetwork
    strength_before: float
    fibres: LiveFibres | None
    warnings: tuple[str, ...]


def roi_network(
    scan: Scan, rois: Sequence[Roi], parameters: RoiParameters
) -> Analysis[FunctionalNetwork]:
    """The signals of ROIs in the run's world, and their Pearson and Granger networks."""
    voxels = voxel_signals(scan, parameters.cleaning)

    def compute(progress: Progress) -> FunctionalNetwork:
        cleaned, run = voxels.get(portion(progress, 0, 0.9)), scan.run.get()
        progress(0.9, "Linking the ROIs")
        return functional_network(cleaned, run.mask, rois, parameters.lag, run.name)

    return scan.analysis("roi-network", 2, (voxels, rois, parameters.lag), compute)


def tract_check(scan: Scan) -> Analysis[TractCheck]:
    """What became of the subject's tracts. Missing or faulty ones are a finding, not a failure."""
    index = fibre_index(scan)

    def compute(progress: Progress) -> TractCheck:
        run = scan.run.get(portion(progress, 0, 0.5))
        try:
            lines = index.get(portion(progress, 0.5, 1)).streamlines
        except InputError as error:
            return TractCheck(False, False, (str(error),))
        doubts = doubt_space(lines.name, lines.points_mm, run.mask, run.name)
        return TractCheck(True, not doubts, lines.warnings + doubts)

    return scan.analysis("tract-check", 1, (scan.run, index, _tract_limit()), compute)


def roi_groundwork(scan: Scan, cleaning: Cleaning) -> Analysis[TractCheck]:
    """Everything slow that :func:`live_update` needs, bar a template's ``template_fibres``."""
    voxels, check = voxel_signals(scan, cleaning), tract_check(scan)

    def compute(progress: Progress) -> TractCheck:
        voxels.get(portion(progress, 0, 0.6))
        scan.space.get()
        return check.get(portion(progress, 0.6, 1))

    return scan.analysis("roi-groundwork", 1, (voxels, check, scan.space), compute)


def live_update(
    scan: Scan,
    saved: SavedSet,
    parameters: RoiParameters,
    focus: str | None = None,
    dragged_to_mm: Point | None = None,
    template: Scan | None = None,
    *,
    as_group: bool = False,
) -> LiveUpdate:
    """Measure the subject's ROIs, with the one named ``focus`` at ``dragged_to_mm`` if given.

    Nothing is saved. The fibres of ``focus`` are drawn, and unless it is being dragged, also
    those of every ROI whose switch is on. ``as_group`` ignores the subject's own positions.
    """
    subject = None if as_group else scan.source.subject
    space, run = scan.space.get(), scan.run.get()
    rois = before = saved.rois.rois(subject, space)
    selected = saved.rois.roi(focus, subject, space) if focus else None
    if selected is not None and dragged_to_mm is not None:
        selected = selected.moved_to(dragged_to_mm)
        rois = tuple(selected if roi.name == focus else roi for roi in rois)
    else:
        before = saved.previous.rois(subject, space)
    voxels, check = voxel_signals(scan, parameters.cleaning).get(), tract_check(scan).get()
    fibres, notes = None, check.warnings
    if check.readable:
        wanted = None
        if template is not None and selected is not None:
            theirs = saved.rois.roi(selected.name, template.source.subject, space)
            wanted, lacking = _template_map(template, scan, theirs)
            notes += lacking
        shown = [roi for roi in rois if roi.show_fibres and dragged_to_mm is None]
        fibres = _live_fibres(fibre_index(scan).get(), rois, selected, shown, wanted)
    network = functional_network(voxels, run.mask, rois, parameters.lag, run.name)
    strength_before = mean_strength(voxels, run.mask, before)
    return LiveUpdate(rois, network, strength_before, fibres, network.warnings + notes)


def _template_map(template: Scan, scan: Scan, roi: Roi) -> tuple[TraceMap | None, tuple[str, ...]]:
    try:
        index = template_fibres(template, scan).get()
    except InputError as error:
        return None, (str(error),)
    found = index.trace_map(roi, structural_network(index, [roi]).fibres[0])
    return found, () if found.n_fibres else (index.no_fibres(roi),)


def _live_fibres(
    index: FibreIndex,
    rois: Sequence[Roi],
    selected: Roi | None,
    shown: Sequence[Roi],
    wanted: TraceMap | None,
) -> LiveFibres:
    structure = structural_network(index, rois)
    drawn, trace_map = [], None
    for roi, fibres in zip(rois, structure.fibres, strict=True):
        if roi == selected:
            trace_map = index.trace_map(roi, fibres)
        if roi == selected or roi in shown:
            lines = index.streamlines.for_drawing(fibres)
            drawn.append(DrawnFibres(roi.name, lines, lines.direction_colours()))
    distance = trace_map.distance(wanted) if trace_map and wanted else np.nan
    return LiveFibres(structure.counts, (*drawn,), trace_map, wanted, distance, structure.notes)


def _tract_limit() -> str | None:
    """Tracts that were refused for their number must be tried again once the limit is raised."""
    return os.environ.get(f"BOLDSCOPE_MAX_{Limit.STREAMLINES.name}")
