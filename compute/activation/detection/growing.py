"""Grows a component through the touching voxels that share its time course."""

import numpy as np

from boldscope.compute.activation.detection.peaks import lattice
from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.grid import Mask

_MOST_ROUNDS = 3


class Grower:
    """Holds the voxels × time series, centred on zero, and the voxels' neighbourhoods."""

    def __init__(self, series: Floats, mask: Mask, least_correlation: float) -> None:
        self._series = series
        self._norms = np.sqrt(np.vecdot(series, series))
        self._least_correlation = least_correlation
        size, self._cells, self._offsets = lattice(mask)
        self._row_of_cell = np.full(size, -1, dtype=np.int32)
        self._row_of_cell[self._cells] = np.arange(len(mask))

    def grow(self, seeds: Ints, free: Bools) -> Ints:
        """Give the ``free`` rows reached from the seeds, without the seeds that do not follow.

        The seeds were picked for peaking together, which bends their mean. So the growth is
        repeated from the grown region's mean: a few times only, lest it wander off.
        """
        members = seeds
        for _ in range(_MOST_ROUNDS):
            grown = self._flood(seeds, self.course(members), free)
            if len(grown) == 0 or np.array_equal(grown, members):
                return grown
            members = grown
        return members

    def course(self, rows: Ints) -> Floats:
        """Give the rows' mean series, scaled to a length of 1."""
        mean = self._series[rows].mean(axis=0)
        return np.asarray(mean / max(np.linalg.norm(mean), 1e-12))

    def alike(self, first: Ints, second: Ints) -> bool:
        """Tell whether two regions' mean series correlate above the cut."""
        return bool(self.course(first) @ self.course(second) > self._least_correlation)

    def _flood(self, seeds: Ints, course: Floats, free: Bools) -> Ints:
        untried = np.append(free, False)  # the last entry stands for cells outside the mask
        reached = [seeds[:0]]
        front = seeds[free[seeds]]
        while len(front):
            untried[front] = False
            follows = self._series[front] @ course > self._least_correlation * self._norms[front]
            reached.append(front[follows])
            around = self._row_of_cell[self._cells[front[follows], None] + self._offsets]
            front = np.unique(around[untried[around]])
        return np.sort(np.concatenate(reached))
