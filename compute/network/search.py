"""The exact search for each row's best-correlated rows, one tile of the matrix at a time."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.cores import n_cores
from boldscope.compute.network.signals import correlate
from boldscope.compute.network.sketch import cheapest_level, make_sketch
from boldscope.compute.progress import Progress

TILE = 1024
_STRETCH = 64


class Ranking(NamedTuple):
    """Keep the ``n_kept`` highest scores above ``floor``, where r scores ``max(a * r, b * r)``.

    (1, 1) ranks by r, (-1, -1) by -r and (1, -1) by its size, all through one kernel.
    """

    n_kept: int
    a: float
    b: float
    floor: float = -2.0


def best_rows(
    series: Floats,
    world_mm: Floats,
    rankings: Sequence[Ranking],
    min_distance_mm: float,
    progress: Progress,
    tile: int = TILE,
) -> Ints:
    """Give each standardised row's best partners under each ranking side by side, -1 for none.

    Only the tiles on and above the diagonal are multiplied, and each serves both its rows and its
    columns. A tile holds estimates from a sketch, and only a pair that might be among the best is
    correlated in full. Equal scores go to the lower row, so the answer does not depend on the
    threads.
    """
    n = len(series)
    world_mm = np.array(world_mm, dtype=np.float64, order="C")
    least_mm2 = float(min_distance_mm) ** 2
    sketch = make_sketch(series)
    factors = [*(sketch.heads[:, :width] for width in sketch.widths[:-1]), series]
    signs = [(np.float32(ranking.a), np.float32(ranking.b)) for ranking in rankings]
    lists = [
        (
            np.full(n, ranking.floor, np.float32),
            np.full((n, ranking.n_kept), ranking.floor, np.float32),
            np.full((n, ranking.n_kept), -1, np.int32),
        )
        for ranking in rankings
    ]
    locks = {start: threading.Lock() for start in range(0, n, tile)}
    # Rows that are near in order are near in the brain. Taking their tiles first raises the bars
    # early, and then next to nothing in the remaining tiles clears them.
    corners = [(top, top + gap) for gap in locks for top in range(0, n - gap, tile)]

    def visit(corner: tuple[int, int]) -> None:
        top, left = corner
        level = max(
            cheapest_level(sketch, top, left, tile, a, b, bar)
            for (a, b), (bar, _, _) in zip(signs, lists, strict=True)
        )
        r = factors[level][top : top + tile] @ factors[level][left : left + tile].T
        tails = sketch.tails[level]
        with ExitStack() as held:
            for start in sorted({top, left}):
                held.enter_context(locks[start])
            for (a, b), (bar, scores, partners) in zip(signs, lists, strict=True):
                _scan(r, tails, top, left, a, b, series, world_mm, least_mm2, bar, scores, partners)

    pool = ThreadPoolExecutor(n_cores())
    with threadpool_limits(1, "blas"):
        try:
            for done, _ in enumerate(pool.map(visit, corners)):
                progress(done / len(corners), "Finding neighbours")
        finally:
            pool.shutdown(cancel_futures=True)
    return np.hstack([partners for _, _, partners in lists])


@numba.njit(cache=True, nogil=True)
def _scan(
    r: Floats,
    tails: Floats,
    top: int,
    left: int,
    a: np.float32,
    b: np.float32,
    series: Floats,
    world_mm: Floats,
    min_distance_mm2: float,
    bar: Floats,
    scores: Floats,
    partners: Ints,
) -> None:
    """Offer a tile's pairs to both their nodes. ``bar`` is each node's worst score so far."""
    height, width = r.shape
    bars, others = bar[left : left + width], tails[left : left + width]
    for row in range(height):
        i = top + row
        values, tail = r[row], tails[i]
        if not _any_clears(values, others, bars, tail, bar[i], a, b):
            continue
        for start in range(row + 1 if top == left else 0, width, _STRETCH):
            stop = min(start + _STRETCH, width)
            part = slice(start, stop)
            if not _any_clears(values[part], others[part], bars[part], tail, bar[i], a, b):
                continue
            for column in range(start, stop):
                j = left + column
                highest = max(a * values[column], b * values[column]) + tail * tails[j]
                if highest < min(bar[i], bar[j]):
                    continue
                distance_mm2 = 0.0
                for axis in range(3):
                    distance_mm2 += (world_mm[i, axis] - world_mm[j, axis]) ** 2
                if distance_mm2 < min_distance_mm2:
                    continue
                exact = correlate(series, i, j)
                score = max(a * exact, b * exact)
                if score >= min(bar[i], bar[j]):
                    bar[i] = _offer(scores[i], partners[i], score, j)
                    bar[j] = _offer(scores[j], partners[j], score, i)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _any_clears(
    values: Floats,
    tails: Floats,
    bars: Floats,
    tail: np.float32,
    bar: np.float32,
    a: np.float32,
    b: np.float32,
) -> bool:
    """Look at every value, not just up to the first: a loop without an exit vectorises."""
    found = False
    for k in range(len(values)):
        found |= max(a * values[k], b * values[k]) + tail * tails[k] >= min(bar, bars[k])
    return found


@numba.njit(cache=True, nogil=True)
def _offer(scores: Floats, partners: Ints, score: np.float32, partner: int) -> float:
    """Insert into a list held best first, and give its last score."""
    at = len(scores)
    while at and (
        score > scores[at - 1] or (score == scores[at - 1] and partner < partners[at - 1])
    ):
        at -= 1
        if at + 1 < len(scores):
            scores[at + 1], partners[at + 1] = scores[at], partners[at]
    if at < len(scores):
        scores[at], partners[at] = score, partner
    return float(scores[-1])
