"""Tracts as stored analyses: their index, the distances between bundles, and predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError
from boldscope.compute.fibres.index import FibreIndex, build_index
from boldscope.compute.fibres.matching import Template
from boldscope.compute.fibres.prediction import Prediction, PredictionParameters, predict_rois
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.fibres.tracemap import TraceMap, bundle_map, distance_matrix
from boldscope.compute.grid import transform
from boldscope.compute.io.tracts import read_tracts
from boldscope.compute.progress import Progress, portion
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.sets import RoiSet
from boldscope.compute.rois.surface import Surface
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis, Store


@dataclass(frozen=True, eq=False)
class BundleComparison:
    """Whole bundles' trace-maps, and the distances between them."""

    maps: tuple[TraceMap, ...]
    distances: Floats
    warnings: tuple[str, ...]


def fibre_index(scan: Scan) -> Analysis[FibreIndex]:
    """All of a subject's tracts, indexed."""
    source = scan.source

    def compute(progress: Progress) -> FibreIndex:
        if not source.tracts:
            raise InputError(f"{source.subject} has no tracts. Pass --tracts to see fibres.")
        scan.ensure_files()
        return _index(source.tracts, progress)

    return scan.analysis("fibres", 1, (scan.files(*source.tracts),), compute)


def file_index(store: Store, path: Path) -> Analysis[FibreIndex]:
    """A file or a folder of tracts, indexed."""
    return Analysis(store, "fibres", 1, (path,), lambda progress: _index([path], progress))


def template_fibres(template: Scan, scan: Scan) -> Analysis[FibreIndex]:
    """A template subject's tracts in the world of ``scan``, by way of MNI where they differ."""
    own = fibre_index(template)
    theirs, ours = template.space.get().to_mni, scan.space.get().to_mni
    if theirs is None or ours is None or np.allclose(theirs, ours):
        return own
    affine = np.linalg.solve(ours, theirs)

    def compute(progress: Progress) -> FibreIndex:
        lines = own.get(portion(progress, 0, 0.5)).streamlines
        moved = replace(lines, points_mm=transform(affine, lines.points_mm))
        return build_index(moved, portion(progress, 0.5, 1))

    return scan.analysis("fibres", 1, (own, affine), compute)


def template_groundwork(templates: Sequence[Scan], scan: Scan) -> Analysis[tuple[int, ...]]:
    """Each template's number of fibres. Once it is stored, :func:`template_fibres` is quick."""

    def compute(progress: Progress) -> tuple[int, ...]:
        counts, n = [], len(templates)
        for done, template in enumerate(templates):
            own = portion(progress, done / n, (done + 1) / n)
            template.space.get(portion(own, 0, 0.6))
            counts.append(
                len(template_fibres(template, scan).get(portion(own, 0.6, 1)).streamlines)
            )
        return tuple(counts)

    inputs = [(template.space, fibre_index(template)) for template in templates]
    return scan.analysis("template-groundwork", 1, (inputs, scan.space), compute)


def bundle_comparison(store: Store, paths: Sequence[Path]) -> Analysis[BundleComparison]:
    """Each file as one bundle."""

    def compute(progress: Progress) -> BundleComparison:
        maps, notes = [], list[str]()
        for done, path in enumerate(paths):
            progress(done / len(paths), f"Tracing {path.name}")
            bundle = read_tracts(path)
            maps.append(bundle_map(bundle))
            notes += bundle.warnings
            if not maps[-1].density.any():
                raise InputError(f"{path.name}: no fibre is 1 mm long. Export the tracts in mm.")
        return BundleComparison(tuple(maps), distance_matrix(maps), tuple(notes))

    return Analysis(store, "bundles", 1, tuple(paths), compute)


def predictions(
    templates: Sequence[tuple[Analysis[FibreIndex], tuple[Roi, ...]]],
    subject: Analysis[FibreIndex],
    starts: Sequence[Roi],
    parameters: PredictionParameters,
    surface: Analysis[Surface] | None = None,
) -> Analysis[tuple[Prediction, ...]]:
    """Where each of ``starts`` lies in the subject."""

    def compute(progress: Progress) -> tuple[Prediction, ...]:
        reading = portion(progress, 0, 0.3)
        placed = [Template(index.get(reading), rois) for index, rois in templates]
        index, mesh = subject.get(reading), surface.get(reading).mesh if surface else None
        return predict_rois(placed, index, starts, parameters, mesh, portion(progress, 0.3, 1))

    inputs = (templates, subject, starts, parameters, surface)
    return Analysis(subject.store, "predictions", 1, inputs, compute)


def set_predictions(
    scan: Scan,
    templates: Sequence[Scan],
    rois: RoiSet,
    parameters: PredictionParameters,
    surface: Analysis[Surface] | None = None,
) -> Analysis[tuple[Prediction, ...]]:
    """Every ROI of a set, sought from the group's position.

    The subject's own adjustments play no part, so accepting one prediction keeps the others.
    """
    space = scan.space.get()
    placed = [(template_fibres(t, scan), rois.rois(t.source.subject, space)) for t in templates]
    return predictions(placed, fibre_index(scan), rois.rois(None, space), parameters, surface)


def _index(paths: Sequence[Path], progress: Progress) -> FibreIndex:
    progress(0, "Reading the tracts")
    lines = Streamlines.joined([read_tracts(path) for path in paths])
    return build_index(lines, portion(progress, 0.3, 1))
