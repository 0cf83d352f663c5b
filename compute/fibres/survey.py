"""The trace-maps of a sphere set down at every point of a lattice."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.fibres.index import FibreIndex
from boldscope.compute.fibres.segments import squared_distance
from boldscope.compute.fibres.tracemap import N_SAMPLES
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import EDGE_MM, Box, Point


@dataclass(frozen=True, eq=False)
class Survey:
    """The (w, w, w, 144) trace-maps and (w, w, w) fibre counts of a cube of places."""

    density: Floats
    n_fibres: Ints


def survey(
    index: FibreIndex, centre_mm: Point, radius_mm: float, step_mm: float, n_steps: int
) -> Survey:
    """Map the fibres through a sphere at ``n_steps`` steps either side of a centre.

    Each fibre is walked once and added to the places that it passes, which costs far less than
    a query at each place.
    """
    width = 2 * n_steps + 1
    edge_mm = 2 * (n_steps * step_mm + radius_mm)
    fibres = index.through(Roi("survey", centre_mm, Box((edge_mm, edge_mm, edge_mm))))
    counts = np.zeros((width, width, width, N_SAMPLES), dtype=np.int32)
    totals = np.zeros((width, width, width, 2), dtype=np.int32)
    lines = index.streamlines.take(fibres)
    _stamp(
        (lines.points_mm - np.array(centre_mm)) / step_mm + n_steps,
        lines.offsets,
        index.traces.counts[fibres],
        index.traces.n_segments[fibres],
        (radius_mm + EDGE_MM) / step_mm,
        counts,
        totals,
    )
    density = np.divide(counts, totals[..., 1:].clip(1), dtype=np.float32)
    return Survey(density, totals[..., 0])


@njit(cache=True, nogil=True)
def _stamp(
    points: Array,
    offsets: Array,
    traces: Array,
    n_segments: Array,
    radius: float,
    counts: Array,
    totals: Array,
) -> None:
    """Add each fibre's traces to the places within ``radius``; all is in lattice steps."""
    width = len(counts)
    last_seen = np.full((width, width, width), -1, dtype=np.int32)
    for fibre in range(len(offsets) - 1):
        head, tail = points[offsets[fibre]], points[offsets[fibre + 1] - 1]
        for at in range(offsets[fibre], offsets[fibre + 1] - 1):
            ax, ay, az = points[at, 0], points[at, 1], points[at, 2]
            bx, by, bz = points[at + 1, 0], points[at + 1, 1], points[at + 1, 2]
            for i in range(*_span(ax, bx, radius, width)):
                for j in range(*_span(ay, by, radius, width)):
                    for k in range(*_span(az, bz, radius, width)):
                        if last_seen[i, j, k] == fibre:
                            continue
                        a, b = (ax - i, ay - j, az - k), (bx - i, by - j, bz - k)
                        if squared_distance(a, b) > radius * radius:
                            continue
                        last_seen[i, j, k] = fibre
                        to_head = (head[0] - i) ** 2 + (head[1] - j) ** 2 + (head[2] - k) ** 2
                        to_tail = (tail[0] - i) ** 2 + (tail[1] - j) ** 2 + (tail[2] - k) ** 2
                        end = int(to_tail < to_head)
                        totals[i, j, k, 0] += 1
                        totals[i, j, k, 1] += n_segments[fibre]
                        for sample in range(counts.shape[3]):
                            counts[i, j, k, sample] += traces[fibre, end, sample]


@njit(cache=True, nogil=True)
def _span(a: float, b: float, radius: float, width: int) -> tuple[int, int]:
    low, high = np.ceil(min(a, b) - radius), np.floor(max(a, b) + radius)
    return max(int(low), 0), min(int(high) + 1, width)
