"""Cheap bounds on correlations, from the series' leading principal components.

Split two series into their parts within those components (heads) and the rest (tails). By
Cauchy-Schwarz, r differs from the heads' product by at most the product of the tails' lengths.
"""

from typing import NamedTuple

import numba
import numpy as np

from boldscope.compute.arrays import Floats, Ints

_SHARES = (1 / 8, 1 / 4, 1 / 2)
_SAMPLED_ROWS = 8192
_LEAST_ROWS_PER_VOLUME = 4
_ROUNDING = 1e-4
_PAIR_COST = 16
"""How many times as much one product costs alone as within a matrix product."""


class Sketch(NamedTuple):
    """Level ``k`` multiplies ``heads[:, :widths[k]]`` and errs by at most products of ``tails[k]``.

    The last level multiplies the series themselves, and its tails allow for rounding alone.
    """

    heads: Floats
    widths: Ints
    tails: Floats


def make_sketch(series: Floats) -> Sketch:
    """Sketch rows of length 1. With few rows that does not pay, and only the last level exists."""
    n_rows, n_volumes = series.shape
    widths, heads = [], series[:, :0].copy()
    if n_rows >= _LEAST_ROWS_PER_VOLUME * n_volumes:
        widths = [int(share * n_volumes) for share in _SHARES]
        sample = series[:: 1 + n_rows // _SAMPLED_ROWS].astype(np.float64)
        components = np.linalg.eigh(sample.T @ sample)[1][:, ::-1]
        heads = series @ components[:, : widths[-1]].astype(np.float32)
    left = [1 - np.einsum("ij,ij->i", heads[:, :width], heads[:, :width]) for width in widths]
    tails = np.sqrt(np.array([*left, np.zeros(n_rows)]).clip(0) + _ROUNDING)
    return Sketch(heads, np.array([*widths, n_volumes]), tails.astype(np.float32))


@numba.njit(cache=True, nogil=True, fastmath=True)
def cheapest_level(
    sketch: Sketch, top: int, left: int, tile: int, a: np.float32, b: np.float32, bar: Floats
) -> int:
    """Try one pair per row of a tile, to weigh each level's width against the pairs it leaves open.

    A pair is open if its score, ``max(a * r, b * r)``, might reach the ``bar`` of either end.
    """
    heads, widths, tails = sketch
    n_rows, n_columns = min(tile, len(bar) - top), min(tile, len(bar) - left)
    cost = widths.astype(np.float64)
    for row in range(n_rows):
        i, j = top + row, left + row * 389 % n_columns
        product, start = np.float32(0), 0
        for level in range(len(widths) - 1):
            first, second = heads[i, start : widths[level]], heads[j, start : widths[level]]
            for k in range(len(first)):
                product += first[k] * second[k]
            start = widths[level]
            highest = max(a * product, b * product) + tails[level, i] * tails[level, j]
            if highest < min(bar[i], bar[j]):
                break
            cost[level] += _PAIR_COST * widths[-1] / n_rows
    return int(cost.argmin())
