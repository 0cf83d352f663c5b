"""How well a subject's fibres match the templates' at each shift of one ROI."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.fibres.index import FibreIndex
from boldscope.compute.fibres.survey import survey
from boldscope.compute.fibres.tracemap import N_SAMPLES
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import Sphere, equivalent_radius_mm

STEP_MM = 2.0

_PROBE_STEPS = 3
_PROBES = _PROBE_STEPS * (np.array(list(np.ndindex(3, 3, 3))) - 1)
_PROBE_FALL_OFF_MM = 8.0
_COUNT_COST = 0.3
_FEW_FIBRES = 5


@dataclass(frozen=True, eq=False)
class Template:
    """A subject whose ROIs are in place."""

    index: FibreIndex
    rois: tuple[Roi, ...]


@dataclass(frozen=True, eq=False)
class Match:
    """Cubes over shifts: the cost, and the ROI's own trace-map distance and fibre count."""

    cost: Floats
    distance: Floats
    n_fibres: Ints
    warnings: tuple[str, ...]


def match(templates: Sequence[Template], subject: FibreIndex, roi: Roi, n_steps: int) -> Match:
    """Slide a pattern of probes, the ROI among them, ``n_steps`` steps either way along each axis.

    One sphere's trace-map hardly changes along its bundle; the probes around it fix the place.
    Every shape is probed as the sphere of its volume.
    """
    radius_mm = equivalent_radius_mm(roi.shape)
    field = survey(subject, roi.centre_mm, radius_mm, STEP_MM, n_steps + _PROBE_STEPS)
    width = 2 * n_steps + 1
    windows = [tuple(slice(at, at + width) for at in _PROBE_STEPS + probe) for probe in _PROBES]
    own = len(_PROBES) // 2
    weights = np.exp(-np.square(_PROBES * STEP_MM / _PROBE_FALL_OFF_MM).sum(axis=1) / 2)
    squares = np.einsum("...k,...k->...", field.density, field.density)
    costs, distances, notes = [], [], []
    for template in templates:
        index = template.index
        placed = next((other for other in template.rois if other.name == roi.name), None)
        if placed is None:
            continue
        wanted = [
            index.trace_map(Roi("probe", placed.centre_mm + probe * STEP_MM, Sphere(radius_mm)))
            for probe in _PROBES
        ]
        if not wanted[own].n_fibres:
            notes.append(index.no_fibres(placed))
            continue
        densities = np.array([one.density for one in wanted], dtype=np.float32)
        products = (densities @ field.density.reshape(-1, N_SAMPLES).T).reshape(-1, *squares.shape)
        scale = len(subject.streamlines) / len(index.streamlines)
        cost = np.zeros((width,) * 3)
        for at, (one, window) in enumerate(zip(wanted, windows, strict=True)):
            squared = squares[window] - 2 * products[at][window] + one.density @ one.density
            distance = np.sqrt(squared.clip(0))
            found, expected = field.n_fibres[window], one.n_fibres * scale
            ratio = (found + _FEW_FIBRES) / (expected + _FEW_FIBRES)
            # The map of a handful of fibres is mostly noise, so there the count speaks alone.
            trust = one.n_fibres / (one.n_fibres + _FEW_FIBRES)
            cost += weights[at] * (trust * distance + _COUNT_COST * np.abs(np.log(ratio)))
            if at == own:
                distances.append(np.where(found > 0, distance, np.nan))
        costs.append(cost / weights.sum())
    n_fibres = field.n_fibres[windows[own]]
    if not costs:
        return Match(np.zeros(n_fibres.shape), np.full(n_fibres.shape, np.nan), n_fibres, (*notes,))
    return Match(np.mean(costs, axis=0), np.mean(distances, axis=0), n_fibres, tuple(notes))
