"""Ward's hierarchical clustering, exact, in memory that grows with the number of points."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.bold.ward_search import LANES, STRIDE, Tiles, merge_neighbours

_BOX_AXES = 16
_MERGED_PER_TILING = 0.3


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
    """Cluster finite points × axes. A point with a size stands for that many equal ones."""
    n_leaves = len(points)
    centroids, unit = _on_principal_axes(points)
    sizes = np.ones(n_leaves) if sizes is None else sizes.astype(np.float64)
    nodes: Ints = np.arange(n_leaves)
    pairs, costs = np.empty((n_leaves - 1, 2), np.int64), np.empty(n_leaves - 1)
    done = 0
    while done < len(costs):
        # Merging leaves holes in the tiles and stretches their boxes, so they are laid anew.
        tiles = _tiled(centroids, sizes, nodes)
        stop = min(len(costs), done + max(4 * LANES, int(_MERGED_PER_TILING * len(nodes))))
        merge_neighbours(tiles, pairs[done:stop], costs[done:stop], n_leaves + done)
        left = tiles.sizes > 0
        centroids, sizes, nodes = tiles.centroids[left], tiles.sizes[left], tiles.nodes[left]
        done = stop
    return _sorted_by_cost(pairs, costs * unit**2)


def _on_principal_axes(points: Floats) -> tuple[Floats, float]:
    """Turn points so that the first axes tell them apart best, and shrink them to the unit ball.

    Gives them padded with zeros to whole strides, and the length that became 1.
    """
    centred = points - points.mean(axis=0, dtype=np.float64)
    unit = float(np.linalg.norm(centred, axis=1).max()) or 1.0
    centred /= unit
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
    return centred @ np.pad(axes, ((0, 0), (0, -len(axes) % STRIDE))), unit


def _tiled(centroids: Floats, sizes: Floats, nodes: Ints) -> Tiles:
    order = _kd_order(centroids[:, :_BOX_AXES].astype(np.float32))
    order = np.pad(order, (0, -len(order) % LANES), mode="edge")
    n_clusters = len(nodes)
    centroids, sizes, nodes = centroids[order], sizes[order], nodes[order]
    inverse_sizes = (1 / sizes).astype(np.float32)
    sizes[n_clusters:], inverse_sizes[n_clusters:] = 0, -2
    inverse_sizes = inverse_sizes.reshape(-1, LANES)
    by_tile = centroids.reshape(len(inverse_sizes), LANES, -1)
    lanes = by_tile.transpose(0, 2, 1).astype(np.float32, order="C")
    leading = lanes[:, :_BOX_AXES]
    low, high = leading.min(axis=2).T.copy(), leading.max(axis=2).T.copy()
    return Tiles(
        centroids, sizes, nodes, lanes, inverse_sizes, inverse_sizes.max(axis=1), low, high
    )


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
