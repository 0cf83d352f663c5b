"""The order in which parts of the brain respond."""

from dataclasses import dataclass

import numpy as np

from boldscope.compute.activation.warping.analysis import Warping
from boldscope.compute.arrays import Ints

LEAST_VOXELS = 8
"""Smaller groups pass a threshold by chance too often, and their latency is then arbitrary."""


@dataclass(frozen=True)
class Arrival:
    """A group's median latency, its voxels' quartiles, and the row of its best match."""

    label: int
    n_voxels: int
    latency_s: float
    quartiles_s: tuple[float, float]
    best_row: int


def order_of_response(warping: Warping, labels: Ints, most: int) -> tuple[Arrival, ...]:
    """Put the ``most`` largest groups of responding voxels in order, the earliest first.

    ``labels`` has a group for each row of the mask, or 0.
    """
    found, sizes = np.unique(labels[labels != 0], return_counts=True)
    largest = np.argsort(-sizes, kind="stable")[:most]
    arrivals = []
    for label in found[largest[sizes[largest] >= LEAST_VOXELS]].tolist():
        rows = np.flatnonzero(labels == label)
        low, median, high = np.quantile(warping.latency_s[rows], (0.25, 0.5, 0.75)).tolist()
        best_row = int(rows[warping.statmap.values[rows].argmax()])
        arrivals.append(Arrival(label, len(rows), median, (low, high), best_row))
    return tuple(sorted(arrivals, key=lambda arrival: arrival.latency_s))
