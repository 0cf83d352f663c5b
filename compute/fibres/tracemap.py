"""Trace-maps: a bundle's shape as a density of directions on the sphere (Zhu et al., 2011).

A fibre's share of any trace-map depends only on which end it starts from. Both shares are
counted once per fibre, and the trace-map of any bundle is then a sum of rows.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.fibres.streamlines import Streamlines, read_only
from boldscope.compute.rois.shapes import Point

N_SAMPLES = 144
NEIGHBOURHOOD = 0.3
SEGMENT_POINTS = 17
STRIDE = 8

_LONGEST_MM = 2000  # keeps a fibre's counts within a byte


def _fibonacci_sphere(n: int) -> Floats:
    z = 1 - (2 * np.arange(n) + 1) / n
    azimuth = np.pi * (3 - np.sqrt(5)) * np.arange(n)
    radius = np.sqrt(1 - z**2)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


SAMPLES: Floats = read_only(_fibonacci_sphere(N_SAMPLES), np.float64)
"""The (144, 3) directions, each standing for an equal area, at which density is measured."""


@dataclass(frozen=True, eq=False)
class Traces:
    """Each fibre's trace points.

    ``counts`` (fibres, 2, 144) says how many lie near each sample when the fibre is followed
    from its first point and from its last. ``n_segments`` says how many there are.
    """

    counts: Array
    n_segments: Array


@dataclass(frozen=True, eq=False)
class TraceMap:
    """The share of a bundle's trace points near each of ``SAMPLES``; all 0 without fibres."""

    density: Floats
    n_fibres: int

    def distance(self, other: "TraceMap") -> float:
        """Give the Euclidean distance between two maps, or NaN if either has no fibres."""
        if not (self.n_fibres and other.n_fibres):
            return float("nan")
        return float(np.linalg.norm(self.density - other.density))


def trace(streamlines: Streamlines) -> Traces:
    """Cut every fibre into segments, from both ends, and count their directions."""
    counts = np.zeros((len(streamlines), 2, N_SAMPLES), dtype=np.uint8)
    n_segments = np.zeros(len(streamlines), dtype=np.uint8)
    samples = read_only(SAMPLES.T, np.float64)
    _trace(streamlines.points_mm, streamlines.offsets, samples, counts, n_segments)
    return Traces(read_only(counts, np.uint8), read_only(n_segments, np.uint8))


def bundle_map(streamlines: Streamlines) -> TraceMap:
    """Map a whole bundle. Without an ROI to start from, both directions count."""
    traces = trace(streamlines)
    total = max(2 * int(traces.n_segments.sum()), 1)
    return TraceMap(traces.counts.sum(axis=(0, 1)) / total, len(streamlines))


def map_from(streamlines: Streamlines, traces: Traces, fibres: Ints, start_mm: Point) -> TraceMap:
    """Map some fibres, each followed from the end nearer ``start_mm``."""
    ends_mm = streamlines.ends_mm(fibres).astype(np.float64)
    nearer_end = np.square(ends_mm - start_mm).sum(axis=2).argmin(axis=1)
    counts = traces.counts[fibres, nearer_end].sum(axis=0, dtype=np.uint32)
    return TraceMap(counts / max(int(traces.n_segments[fibres].sum()), 1), len(fibres))


def distance_matrix(maps: list[TraceMap]) -> Floats:
    """Give the distances between all pairs of maps."""
    return np.array([[one.distance(other) for other in maps] for one in maps])


@njit(cache=True, nogil=True)
def _trace(points: Array, offsets: Array, samples: Array, counts: Array, n_segments: Array) -> None:
    even = np.empty((_LONGEST_MM, 3))
    scatter = np.empty((3, 3))
    least_cosine = 1 - NEIGHBOURHOOD**2 / 2
    for fibre in range(len(offsets) - 1):
        first, last = offsets[fibre], offsets[fibre + 1] - 1
        for end in range(2):
            n = _resample(points, last if end else first, first if end else last, even)
            if n < 2:
                continue
            length = min(n, SEGMENT_POINTS)
            n_segments[fibre] = (n - length) // STRIDE + 1
            row = counts[fibre, end]
            for start in range(0, n - length + 1, STRIDE):
                x, y, z = _principal_axis(even, start, length, scatter)
                for k in range(N_SAMPLES):
                    row[k] += (
                        x * samples[0, k] + y * samples[1, k] + z * samples[2, k] >= least_cosine
                    )


@njit(cache=True, nogil=True)
def _resample(points: Array, first: int, last: int, even: Array) -> int:
    """Fill ``even`` with points 1 mm apart along a line, and give their number."""
    step = 1 if last > first else -1
    n, walked = 0, 0.0
    for i in range(first, last, step):
        dx = np.float64(points[i + step, 0]) - points[i, 0]
        dy = np.float64(points[i + step, 1]) - points[i, 1]
        dz = np.float64(points[i + step, 2]) - points[i, 2]
        length = np.sqrt(dx * dx + dy * dy + dz * dz)
        while length > 0 and n <= walked + length + 1e-4 and n < len(even):
            t = (n - walked) / length
            even[n, 0] = points[i, 0] + t * dx
            even[n, 1] = points[i, 1] + t * dy
            even[n, 2] = points[i, 2] + t * dz
            n += 1
        walked += length
    return n


@njit(cache=True, nogil=True)
def _principal_axis(even: Array, start: int, length: int, scatter: Array) -> Point:
    """Find a segment's main axis by power iteration from its chord, whose sense it keeps."""
    for a in range(3):
        for b in range(a + 1):
            sum_a = sum_b = sum_ab = 0.0
            for i in range(start, start + length):
                sum_a += even[i, a]
                sum_b += even[i, b]
                sum_ab += even[i, a] * even[i, b]
            scatter[a, b] = scatter[b, a] = sum_ab - sum_a * sum_b / length
    stop = start + length - 1
    x = even[stop, 0] - even[start, 0]
    y = even[stop, 1] - even[start, 1]
    z = even[stop, 2] - even[start, 2]
    for _ in range(200):
        u = scatter[0, 0] * x + scatter[0, 1] * y + scatter[0, 2] * z
        v = scatter[1, 0] * x + scatter[1, 1] * y + scatter[1, 2] * z
        w = scatter[2, 0] * x + scatter[2, 1] * y + scatter[2, 2] * z
        norm = max(np.sqrt(u * u + v * v + w * w), 1e-30)
        change = abs(u / norm - x) + abs(v / norm - y) + abs(w / norm - z)
        x, y, z = u / norm, v / norm, w / norm
        if change < 1e-7:
            break
    return x, y, z
