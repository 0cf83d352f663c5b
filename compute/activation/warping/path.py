"""One series' warping path, for display."""

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats, Ints


def warp_path(series: Floats, reference: Floats, band: int) -> Ints:
    """Give the cheapest path as (steps, 2) volumes: the series' and the reference's.

    Its arithmetic and its ties are those of ``warp_distances``, so it is the path measured there.
    """
    costs = _costs(np.array(series, np.float32), np.array(reference, np.float32), band)
    i = j = len(reference)
    path = []
    while i > 0 and j > 0:
        path.append((i - 1, j - 1))
        i, j = min(((i - 1, j - 1), (i, j - 1), (i - 1, j)), key=costs.item)
    return np.array(path[::-1])


@njit(cache=True, nogil=True)
def _costs(series: Floats, reference: Floats, band: int) -> Floats:
    n = len(reference)
    costs = np.full((n + 1, n + 1), np.inf, dtype=np.float32)
    costs[0, 0] = 0
    for i in range(n):
        for j in range(max(0, i - band), min(n, i + band + 1)):
            cheapest = min(costs[i, j], costs[i + 1, j], costs[i, j + 1])
            costs[i + 1, j + 1] = cheapest + abs(series[i] - reference[j])
    return costs
