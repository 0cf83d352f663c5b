"""The search at the heart of Ward's method: each cluster's cheapest partner, for many at once.

It is exact, yet does little in float64. Clusters lie in tiles of nearby ones. A tile's bounding
box rules out the queries that are too far from it, and one float32 matrix product bounds the
distances of the rest from below. Only a pair that passes both tests has its cost computed.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401 - loads the BLAS that numba calls, so that thread limits reach it
from numba import njit

from boldscope.compute.arrays import Floats, Ints

LANES = 128
"""Clusters in a tile, a power of two. They lie side by side, so loops over them vectorise."""

_BOX_AXES = 8
_QUERIES_PER_PRODUCT = 64
_FAR = np.float32(1e30)
_EPSILON = float(np.finfo(np.float32).eps)
_REACH_MARGIN = 1.0001


class Clusters(NamedTuple):
    """The clusters that are being merged, in float64. One that is gone has a size of 0.

    ``partners`` holds the cheapest partner found so far, and ``costs`` the cost of that merge.
    """

    centroids: Floats
    sizes: Floats
    partners: Ints
    costs: Floats


class Tiles(NamedTuple):
    """A float32 copy of the clusters. ``members[tile, lane]`` is in slot ``tile * LANES + lane``.

    ``lanes`` is tiles × axes × lanes, ``norms`` and ``inverse_sizes`` are tiles × lanes, and the
    bounding boxes ``low`` and ``high`` are tiles × leading axes.
    """

    members: Ints
    slot_of: Ints
    lanes: Floats
    norms: Floats
    inverse_sizes: Floats
    largest_inverse: Floats
    low: Floats
    high: Floats


def lay_tiles(clusters: Clusters) -> Tiles:
    """Sort the clusters that are left into compact tiles."""
    left = np.flatnonzero(clusters.sizes)
    leading = clusters.centroids[left, :_BOX_AXES].astype(np.float32)
    members = left[_kd_order(leading)]
    slot_of = np.zeros(len(clusters.sizes), np.int64)
    slot_of[members] = np.arange(len(members))
    n_tiles = -(-len(members) // LANES)
    tiles = Tiles(
        members=np.resize(members, (n_tiles, LANES)),
        slot_of=slot_of,
        lanes=np.zeros((n_tiles, clusters.centroids.shape[1], LANES), np.float32),
        norms=np.full((n_tiles, LANES), _FAR),
        inverse_sizes=np.zeros((n_tiles, LANES), np.float32),
        largest_inverse=np.zeros(n_tiles, np.float32),
        low=np.full((n_tiles, leading.shape[1]), _FAR),
        high=np.full((n_tiles, leading.shape[1]), -_FAR),
    )
    copy_to_tiles(clusters, tiles, members)
    return tiles


def _kd_order(points: Floats) -> Ints:
    """Order points so that each run of ``LANES`` is compact, by halving along the widest axis."""
    order = np.arange(len(points))
    pending = [order]
    while pending:
        part = pending.pop()
        if len(part) > LANES:
            sample = points[part[:: len(part) // LANES]]
            half = -(-len(part) // LANES) // 2 * LANES
            part[:] = part[points[part, sample.var(axis=0).argmax()].argpartition(half)]
            pending += [part[:half], part[half:]]
    return order


@njit(cache=True, nogil=True, fastmath=True)
def copy_to_tiles(clusters: Clusters, tiles: Tiles, changed: Ints) -> None:
    """Bring the tiles up to date with some clusters."""
    centroids, sizes = clusters.centroids, clusters.sizes
    n_axes = centroids.shape[1]
    for cluster in changed:
        tile, lane = divmod(tiles.slot_of[cluster], LANES)
        if sizes[cluster] == 0:
            tiles.norms[tile, lane] = _FAR
            continue
        norm = 0.0
        for axis in range(n_axes):
            tiles.lanes[tile, axis, lane] = centroids[cluster, axis]
            norm += centroids[cluster, axis] ** 2
        # A float32 product errs by under (axes + 2) * epsilon / 2 * |x| |y|. Norms that are too
        # small by more than that keep |x|² + |y|² − 2 x·y below the true squared distance.
        tiles.norms[tile, lane] = norm * (1 - (n_axes + 8) * _EPSILON) - 1 / _FAR
        tiles.inverse_sizes[tile, lane] = 1 / sizes[cluster]
        tiles.largest_inverse[tile] = max(tiles.largest_inverse[tile], 1 / sizes[cluster])
        for axis in range(tiles.low.shape[1]):
            x = centroids[cluster, axis]
            tiles.low[tile, axis] = min(tiles.low[tile, axis], x - 2 * _EPSILON * abs(x))
            tiles.high[tile, axis] = max(tiles.high[tile, axis], x + 2 * _EPSILON * abs(x))


@njit(cache=True, nogil=True, fastmath=True)
def _merge_cost(centroids: Floats, sizes: Floats, a: int, b: int) -> float:
    squared = 0.0
    for axis in range(centroids.shape[1]):
        squared += (centroids[a, axis] - centroids[b, axis]) ** 2
    return float(squared / (1 / sizes[a] + 1 / sizes[b]))


@njit(cache=True, nogil=True, fastmath=True)
def _search_tile(
    clusters: Clusters, tiles: Tiles, tile: int, queries: Ints, rows: Floats, products: Floats
) -> None:
    """Offer a tile's clusters to a few queries. ``rows`` and ``products`` are scratch space."""
    centroids, sizes, partners, costs = clusters
    members, norms, inverse_sizes = tiles.members, tiles.norms, tiles.inverse_sizes
    for row in range(len(queries)):
        query = queries[row]
        for axis in range(centroids.shape[1]):
            rows[row, axis] = -2 * centroids[query, axis]
    np.dot(rows[: len(queries)], tiles.lanes[tile], products[: len(queries)])
    for row in range(len(queries)):
        query = queries[row]
        home, own_lane = divmod(tiles.slot_of[query], LANES)
        own_norm, own_inverse = norms[home, own_lane], inverse_sizes[home, own_lane]
        reach = np.float32(costs[query] * _REACH_MARGIN)
        limit = reach * own_inverse - own_norm
        n_near = np.int32(0)
        for lane in range(LANES):
            excess = products[row, lane] + norms[tile, lane] - reach * inverse_sizes[tile, lane]
            n_near = np.int32(n_near + (excess < limit))
        if n_near == 0:
            continue
        for step in range(LANES):
            lane = own_lane ^ step  # equal clusters then pair off, rather than all pick the first
            excess = products[row, lane] + norms[tile, lane] - reach * inverse_sizes[tile, lane]
            if excess < limit and members[tile, lane] != query:
                cost = _merge_cost(centroids, sizes, query, members[tile, lane])
                if cost < costs[query]:
                    partners[query], costs[query] = members[tile, lane], cost
                    reach = np.float32(cost * _REACH_MARGIN)
                    limit = reach * own_inverse - own_norm


@njit(cache=True, nogil=True, fastmath=True)
def _box_distances(low: Floats, high: Floats, points: Floats, squared: Floats) -> None:
    """Fill in the squared distance from one box to each of axes × points."""
    for point in range(len(squared)):
        squared[point] = 0
    for axis in range(len(low)):
        start, end = low[axis], high[axis]
        for point in range(len(squared)):
            gap = max(start - points[axis, point], points[axis, point] - end, np.float32(0))
            squared[point] += gap * gap


@njit(cache=True, nogil=True, fastmath=True)
def find_partners(clusters: Clusters, tiles: Tiles, queries: Ints) -> None:
    """Give each query its cheapest partner of all. In a tie it keeps the one it has."""
    centroids, sizes, _, costs = clusters
    n_queries = len(queries)
    rows = np.empty((_QUERIES_PER_PRODUCT, centroids.shape[1]), np.float32)
    products = np.empty((_QUERIES_PER_PRODUCT, LANES), np.float32)
    leading = np.empty((tiles.low.shape[1], n_queries), np.float32)
    squared, inverse_sizes = np.empty(n_queries, np.float32), np.empty(n_queries, np.float32)
    homes, near = np.empty(n_queries, np.int64), np.empty(n_queries, np.int64)
    for q in range(n_queries):
        homes[q], inverse_sizes[q] = tiles.slot_of[queries[q]] // LANES, 1 / sizes[queries[q]]
        for axis in range(len(leading)):
            leading[axis, q] = centroids[queries[q], axis]
    # Each query's own tile comes first, since a cheap partner from there rules out most others.
    first = 0
    for q in range(1, n_queries + 1):
        if q == n_queries or homes[q] != homes[first] or q - first == _QUERIES_PER_PRODUCT:
            _search_tile(clusters, tiles, homes[first], queries[first:q], rows, products)
            first = q
    for tile in range(len(tiles.low)):
        _box_distances(tiles.low[tile], tiles.high[tile], leading, squared)
        n_near, largest_inverse = 0, tiles.largest_inverse[tile]
        for q in range(n_queries):
            reach = costs[queries[q]] * _REACH_MARGIN * (inverse_sizes[q] + largest_inverse)
            near[n_near] = queries[q]
            n_near += (squared[q] < reach) & (homes[q] != tile)
        for first in range(0, n_near, _QUERIES_PER_PRODUCT):
            some = near[first : min(n_near, first + _QUERIES_PER_PRODUCT)]
            _search_tile(clusters, tiles, tile, some, rows, products)
