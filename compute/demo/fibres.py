"""Simulated streamlines: bundles between a subject's own regions, among short stray fibres."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from boldscope.compute.arrays import Floats
from boldscope.compute.demo.anatomy import brain
from boldscope.compute.demo.truth import REGIONS, Point, Region, Subject

PER_BUNDLE = 120
N_BACKGROUND = 1200
END_SPREAD_MM = 4.0
"""A bundle's fibres end within this distance of the region's centre."""

_STEP_MM = 2.0
_DRAWN_PER_KEPT = 3


@dataclass(frozen=True)
class Bundle:
    """Fibres from one region to another, by way of points in the white matter."""

    start: Region
    end: Region
    via_mm: tuple[Point, ...]


def _bundle(start: str, end: str, *via_mm: Point) -> Bundle:
    by_name = {region.name: region for region in REGIONS}
    return Bundle(by_name[start], by_name[end], via_mm)


BUNDLES = (
    _bundle("Right fusiform", "Right posterior temporal", (36, -50, -2)),
    _bundle("Right fusiform", "Right temporal pole", (44, -32, -10), (42, -10, -18)),
    _bundle("Right temporal pole", "Right inferior frontal", (34, 0, -12), (30, 18, -4)),
    _bundle("Right occipital", "Right fusiform", (32, -68, -2)),
    _bundle("Right posterior temporal", "Right inferior frontal", (38, -38, 28), (36, 4, 24)),
    _bundle("Left superior temporal", "Right superior temporal", (-28, -40, 20), (24, -36, 22)),
    _bundle("Left superior temporal", "Left middle frontal", (-38, -42, 20), (-34, -4, 28)),
    _bundle("Dorsal cingulate", "Right putamen", (18, 16, 28)),
    _bundle("Posterior cingulate", "Medial prefrontal", (-8, -20, 36), (-8, 24, 26)),
    _bundle("Posterior cingulate", "Left angular", (-24, -50, 24)),
    _bundle("Posterior cingulate", "Right angular", (24, -56, 38)),
    _bundle("Left occipital", "Right occipital", (-24, -58, 14), (0, -38, 14), (24, -58, 14)),
    _bundle("Left thalamus", "Calcarine", (-32, -30, 0), (-28, -64, 4)),
    _bundle("Left precentral", "Right precentral", (-20, -18, 36), (0, -16, 26), (20, -18, 36)),
    _bundle("Supplementary motor", "Left precentral", (-20, -10, 46)),
    _bundle("Left precentral", "Right cerebellum", (-22, -18, 12), (-6, -26, -28), (16, -40, -36)),
    _bundle("Right precentral", "Left cerebellum", (24, -16, 16), (6, -24, -26), (-16, -40, -36)),
    _bundle("Left middle frontal", "Left intraparietal", (-26, 10, 34), (-26, -26, 38)),
    _bundle("Right middle frontal", "Right intraparietal", (28, 6, 30), (30, -30, 34)),
    _bundle("Left middle frontal", "Right middle frontal", (-16, 28, 16), (16, 28, 16)),
    _bundle("Left thalamus", "Left insula", (-24, -2, 16)),
    _bundle("Left thalamus", "Left orbitofrontal", (-16, 6, 8), (-22, 28, 4)),
)


def simulate_fibres(subject: Subject) -> list[Floats]:
    """Give (points, 3) streamlines in MNI mm: the bundles in order, then the background."""
    random = subject.random("fibres")
    fibres = [fibre for bundle in BUNDLES for fibre in _along(bundle, subject, random)]
    return fibres + _background(random)


def _along(bundle: Bundle, subject: Subject, random: np.random.Generator) -> list[Floats]:
    knots_mm = np.array([bundle.start.centre_mm, *bundle.via_mm, bundle.end.centre_mm], float)
    along_mm = np.r_[0, np.cumsum(np.linalg.norm(np.diff(knots_mm, axis=0), axis=1))]
    share = (along_mm / along_mm[-1])[:, None]
    first, last = (subject.centre_mm(end) - end.centre_mm for end in (bundle.start, bundle.end))
    knots_mm += (1 - share) * first + share * last

    # A fibre keeps its place in the bundle's cross-section, and fans out at both ends.
    count = _DRAWN_PER_KEPT * PER_BUNDLE
    fanning = 0.6 + 1.2 * np.abs(2 * share - 1)
    offsets_mm = random.normal(0, 1.3, (count, 1, 3))
    offsets_mm = offsets_mm + fanning * random.standard_normal((count, len(knots_mm), 3))
    offsets_mm /= np.maximum(1, np.linalg.norm(offsets_mm, axis=2, keepdims=True) / END_SPREAD_MM)
    spline = CubicSpline(along_mm, knots_mm + offsets_mm, axis=1, bc_type="natural")
    steps_mm = np.linspace(0, along_mm[-1], round(along_mm[-1] / _STEP_MM) + 1)
    return _inside_brain(spline(steps_mm))[:PER_BUNDLE]


def _background(random: np.random.Generator) -> list[Floats]:
    """Draw arcs of about 40 mm through the white matter."""
    count = _DRAWN_PER_KEPT * N_BACKGROUND
    middles_mm = random.choice(brain().mask.world_mm[brain().white > 0.7], count)
    middles_mm += random.uniform(-2, 2, (count, 3))
    headings = random.standard_normal((count, 3))
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    bends = np.cross(headings, random.normal(0, 0.015, (count, 3)))
    along_mm = np.arange(-20, 21, _STEP_MM)[:, None]
    arcs = middles_mm[:, None] + along_mm * headings[:, None] + along_mm**2 * bends[:, None]
    return _inside_brain(arcs)[:N_BACKGROUND]


def _inside_brain(fibres_mm: Floats) -> list[Floats]:
    fibres_mm = fibres_mm.astype(np.float32)
    return list(fibres_mm[(brain().mask.rows_at(fibres_mm) >= 0).all(axis=1)])
