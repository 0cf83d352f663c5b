"""Ward's hierarchical clustering, exact, in memory that grows with the number of points."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.bold.ward_search import (
    LANES,
    Clusters,
    copy_to_tiles,
    find_partners,
    lay_tiles,
)

_UNKNOWN = 1e20  # dearer than any merge within the unit ball
_LEFT_PER_TILING = 0.7
# More chains make larger matrix products, but more often spoil each other's searches.
_MOST_CHAINS = 512
_CLUSTERS_PER_CHAIN = 24


@dataclass(frozen=True, eq=False)
class Tree:
    """Merges from the cheapest to the dearest. Merge ``i`` of ``n`` leaves makes node ``n + i``.

    ``pairs`` is merges × 2 nodes, and ``costs`` what each merge adds to the sum of squares.
    """

    pairs: Ints
    costs: Floats

    def subtree_sums(self, of_leaves: Floats, of_merges: Floats | None = None) -> Floats:
        """Give every node the sum of a value over its leaves, and of another over its merges."""
        added = np.zeros(len(self.costs)) if of_merges is None else of_merges
        sums = np.concatenate([of_leaves, added], dtype=np.float64)
        _add_children(self.pairs, sums)
        return sums

    def positions(self, leaf_sizes: Floats) -> Ints:
        """Give each node's first place in a line-up that keeps every subtree together."""
        starts = np.zeros(2 * len(self.costs) + 1, np.int64)
        _place_children(self.pairs, self.subtree_sums(leaf_sizes).astype(np.int64), starts)
        return starts

    def linkage(self) -> Floats:
        """Give SciPy's linkage matrix."""
        n_leaves = len(self.costs) + 1
        counts = self.subtree_sums(np.ones(n_leaves))[n_leaves:]
        return np.column_stack([self.pairs, np.sqrt(2 * self.costs), counts])


def ward_tree(points: Floats, sizes: Floats | None = None) -> Tree:
    """Cluster finite points × axes. A point with a size stands for that many equal ones.

    Two clusters that are each other's cheapest partner can be merged at once, since under Ward's
    cost no other merge brings a cheaper one. Many chains of cheapest partners are followed side
    by side to find such pairs, which takes about three searches per point.
    """
    n_leaves = len(points)
    centroids, unit = _on_principal_axes(points)
    sizes = np.ones(n_leaves) if sizes is None else sizes.astype(np.float64)
    clusters = Clusters(centroids, sizes, np.arange(n_leaves), np.full(n_leaves, _UNKNOWN))
    nodes, settled = np.arange(n_leaves), np.zeros(n_leaves, bool)
    pairs, costs = np.empty((n_leaves - 1, 2), np.int64), np.empty(n_leaves - 1)
    left: Ints = np.arange(n_leaves)
    cursor = 0
    while len(left) > 1:
        # Merging leaves holes in the tiles and stretches their boxes, so they are laid anew.
        tiles = lay_tiles(clusters)
        left = tiles.members.ravel()[: len(left)]
        fewest = max(1, _LEFT_PER_TILING * len(left)) if len(left) > LANES else 1
        while len(left) > fewest:
            queries, cursor = _next_queries(clusters, settled, left, cursor)
            find_partners(clusters, tiles, queries)
            settled[queries] = True
            changed = _merge_reciprocal(clusters, settled, left, nodes, pairs, costs)
            copy_to_tiles(clusters, tiles, changed)
            left = left[sizes[left] > 0]
    return _sorted_by_cost(pairs, costs * unit**2)


def _on_principal_axes(points: Floats) -> tuple[Floats, float]:
    """Turn points so that the first axes tell them apart best, and shrink them to the unit ball.

    Gives them, and the length that became 1.
    """
    centred = points - points.mean(axis=0, dtype=np.float64)
    unit = float(np.sqrt(np.einsum("pa,pa->p", centred, centred).max())) or 1.0
    centred /= unit
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1], unit


@njit(cache=True, nogil=True)
def _next_queries(clusters: Clusters, settled: Bools, left: Ints, cursor: int) -> tuple[Ints, int]:
    """List the chains' ends, and start new chains after ``left[cursor]`` if they are few.

    A cluster is settled while its cheapest partner is known. A chain ends at a partner that is
    not, whose search then starts from the cheapest cluster that chose it.
    """
    _, _, partners, costs = clusters
    queries, n_queries = np.empty(len(left), np.int64), 0
    for cluster in left:
        partner = partners[cluster]
        if settled[cluster] and not settled[partner] and costs[cluster] < costs[partner]:
            queries[n_queries] = partner
            n_queries += costs[partner] == _UNKNOWN
            partners[partner], costs[partner] = cluster, costs[cluster]
    for _ in range(len(left)):
        if n_queries >= min(_MOST_CHAINS, 8 + len(left) // _CLUSTERS_PER_CHAIN):
            break
        cursor = (cursor + 1) % len(left)
        if costs[left[cursor]] == _UNKNOWN:
            queries[n_queries] = left[cursor]
            n_queries += 1
    return queries[:n_queries], cursor


@njit(cache=True, nogil=True)
def _merge_reciprocal(
    clusters: Clusters, settled: Bools, left: Ints, nodes: Ints, pairs: Ints, merge_costs: Floats
) -> Ints:
    """Merge each cluster whose partner has none cheaper, record that, and give those changed."""
    centroids, sizes, partners, costs = clusters
    merge = len(sizes) - len(left)
    changed, n_changed = np.empty(len(left), np.int64), 0
    stale = np.zeros(len(sizes), np.bool_)
    for a in left:
        b = partners[a]
        if settled[a] and settled[b] and costs[b] >= costs[a] and not (stale[a] or stale[b]):
            pairs[merge, 0], pairs[merge, 1], merge_costs[merge] = nodes[a], nodes[b], costs[a]
            kept, gone = (a, b) if sizes[a] >= sizes[b] else (b, a)
            sizes[kept] += sizes[gone]
            share, sizes[gone] = sizes[gone] / sizes[kept], 0
            for axis in range(centroids.shape[1]):
                centroids[kept, axis] += share * (centroids[gone, axis] - centroids[kept, axis])
            nodes[kept], stale[a], stale[b] = len(sizes) + merge, True, True
            changed[n_changed], changed[n_changed + 1] = a, b
            merge, n_changed = merge + 1, n_changed + 2
    for cluster in left:
        if stale[cluster] or stale[partners[cluster]]:
            settled[cluster], costs[cluster] = False, _UNKNOWN
    return changed[:n_changed]


def _sorted_by_cost(pairs: Ints, costs: Floats) -> Tree:
    n_leaves = len(costs) + 1
    _raise_to_children(pairs, costs)
    order = np.argsort(costs, kind="stable")
    renamed = np.arange(2 * n_leaves - 1)
    renamed[n_leaves + order] = np.arange(n_leaves, 2 * n_leaves - 1)
    return Tree(np.sort(renamed[pairs[order]], axis=1), costs[order])


@njit(cache=True, nogil=True)
def _raise_to_children(pairs: Ints, costs: Floats) -> None:
    """Keep rounding from sorting a merge before one that it builds on."""
    n_leaves = len(costs) + 1
    for merge in range(len(costs)):
        for side in range(2):
            if pairs[merge, side] >= n_leaves:
                costs[merge] = max(costs[merge], costs[pairs[merge, side] - n_leaves])


@njit(cache=True, nogil=True)
def _add_children(pairs: Ints, sums: Floats) -> None:
    for merge in range(len(pairs)):
        sums[len(pairs) + 1 + merge] += sums[pairs[merge, 0]] + sums[pairs[merge, 1]]


@njit(cache=True, nogil=True)
def _place_children(pairs: Ints, sizes: Ints, starts: Ints) -> None:
    for merge in range(len(pairs) - 1, -1, -1):
        first, second = pairs[merge, 0], pairs[merge, 1]
        starts[first] = starts[len(pairs) + 1 + merge]
        starts[second] = starts[first] + sizes[first]
