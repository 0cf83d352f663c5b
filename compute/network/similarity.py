"""How alike the two ends of each edge are, in the four senses that the sparsifier can use."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numba
import numpy as np

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.network.degrees import degree
from boldscope.compute.network.graph import Network
from boldscope.compute.network.signals import correlate_pairs, standardise

Similarity: TypeAlias = Literal["jaccard", "edge_weight", "degree", "weighted_degree"]

_LEAST_TIMES = 3
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Similarities:
    """A float32 value per edge for each available similarity, and why each other one is not.

    ``notes`` says of an available similarity how it had to be adapted to this network.
    """

    values: dict[str, Floats]
    unavailable: dict[str, str]
    notes: dict[str, str]


def edge_similarities(network: Network) -> Similarities:
    """Compare neighbour sets, and the time courses of mean weight, degree and weighted degree."""
    values = {"jaccard": _jaccard(network.offsets, network.target)}
    weights = network.weights_over_time
    if weights is None or weights.shape[1] < _LEAST_TIMES or not network.n_edges:
        reason = f"it needs weights at {_LEAST_TIMES} or more times, and this network has " + (
            "one per edge" if weights is None else f"{weights.shape[1] * bool(network.n_edges)}"
        )
        return Similarities(
            values, dict.fromkeys(("edge_weight", "degree", "weighted_degree"), reason), {}
        )
    count = degree(network, "out", over_time=True)
    strength = degree(network, "weighted_out", over_time=True)
    courses = {
        "edge_weight": strength / count.clip(1),
        "degree": count,
        "weighted_degree": strength,
    }
    notes, unavailable = {}, {}
    if (count == count[:, :1]).all():
        size = np.abs(weights)
        bar = float(np.median(size))
        strong = replace(network, weights_over_time=(size > bar).astype(np.float32))
        courses["degree"] = degree(strong, "out", over_time=True)
        notes["degree"] = (
            "No edge ever vanishes, so the degree similarity counts the edges whose weight is "
            f"above the median size, {bar:.3g}."
        )
    for name, course in courses.items():
        series, norm = standardise(course, _ROUNDING * np.abs(course).max(axis=1))
        if norm.any():
            values[name] = correlate_pairs(series, network.source, network.target)
        else:
            unavailable[name] = "it compares changes over time, and no node has any"
            notes.pop(name, None)
    return Similarities(values, unavailable, notes)


@numba.njit(cache=True, nogil=True)
def _jaccard(offsets: Ints, target: Ints) -> Floats:
    """Divide the targets that an edge's ends share by those that either has.

    Marking the source's targets once makes each intersection a sum, with no sorting or branching.
    """
    similarity = np.empty(len(target), np.float32)
    marked = np.zeros(len(offsets) - 1, np.uint8)
    for node in range(len(marked)):
        first, last = offsets[node], offsets[node + 1]
        for edge in range(first, last):
            marked[target[edge]] = 1
        for edge in range(first, last):
            start, stop = offsets[target[edge]], offsets[target[edge] + 1]
            shared = 0
            for other in range(np.uint64(start), np.uint64(stop)):
                shared += marked[np.uint32(target[other])]
            similarity[edge] = shared / (last - first + stop - start - shared)
        for edge in range(first, last):
            marked[target[edge]] = 0
    return similarity
