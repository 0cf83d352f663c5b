"""The kernel of Ward's method: a nearest-neighbour chain over tiles of nearby clusters.

A search for the cheapest partner is exact, yet reads little of the data. It skips a tile whose
bounding box is too far, and leaves a tile as soon as the leading axes alone put all its clusters
out of reach. Both tests run in float32 with a margin for rounding; whatever passes them is
decided in float64.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from boldscope.compute.arrays import Floats, Ints

LANES = 64
"""Clusters in a tile. They lie side by side, so the loop over them vectorises."""
STRIDE = 8
"""Axes summed between two attempts to leave a tile."""

# Rounding to float32 moves a distance d from a point x by under 2**-23 * (|x| + d).
_RELATIVE_MARGIN = 1.002
_ABSOLUTE_MARGIN = 1e-10


class Tiles(NamedTuple):
    """Clusters in slots; slot ``s`` is lane ``s % LANES`` of tile ``s // LANES``.

    ``centroids`` (slots × axes) and ``sizes`` are float64, and a size of 0 is an empty slot.
    The rest is float32: ``lanes`` is tiles × axes × lanes, ``inverse_sizes`` tiles × lanes, and
    the bounding boxes ``low`` and ``high`` are leading axes × tiles.
    """

    centroids: Floats
    sizes: Floats
    nodes: Ints
    lanes: Floats
    inverse_sizes: Floats
    largest_inverse: Floats
    low: Floats
    high: Floats


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _box_distances(low: Floats, high: Floats, query: Floats, squared: Floats) -> None:
    for tile in range(len(squared)):
        squared[tile] = 0
    for axis in range(len(low)):
        x = query[axis]
        for tile in range(len(squared)):
            gap = max(low[axis, tile] - x, x - high[axis, tile], np.float32(0))
            squared[tile] += gap * gap


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _any_in_reach(lanes: Floats, tile: int, query: Floats, room: Floats) -> bool:
    """Take each lane's squared distance off its ``room``, until no lane has any left."""
    for step in range(len(query) // STRIDE):
        n_left = np.int32(0)
        for lane in range(LANES):
            left = room[lane]
            for offset in range(STRIDE):
                axis = step * STRIDE + offset
                gap = lanes[tile, axis, lane] - query[axis]
                left -= gap * gap
            room[lane] = left
            n_left = np.int32(n_left + (left >= 0))
        if n_left == 0:
            return False
    return True


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _merge_cost(centroids: Floats, sizes: Floats, a: int, b: int) -> float:
    squared = 0.0
    for axis in range(centroids.shape[1]):
        squared += (centroids[a, axis] - centroids[b, axis]) ** 2
    return float(squared * sizes[a] * sizes[b] / (sizes[a] + sizes[b]))


@njit(cache=True, nogil=True, fastmath=True)
def _cheapest_partner(
    tiles: Tiles, slot: int, partner: int, cost: float, taken: Ints, scratch: Floats
) -> tuple[int, float]:
    """Find a cluster that merges with ``slot`` for less than ``partner`` does, if there is one."""
    centroids, sizes, _, lanes, inverse_sizes, largest_inverse, low, high = tiles
    n_tiles, n_axes = len(lanes), centroids.shape[1]
    room, query, boxes = scratch[0, :LANES], scratch[1, :n_axes], scratch[2, :n_tiles]
    norm = 0.0
    for axis in range(n_axes):
        query[axis] = centroids[slot, axis]
        norm += centroids[slot, axis] ** 2
    margin, own_inverse = np.float32(_ABSOLUTE_MARGIN * norm + 1e-30), np.float32(1 / sizes[slot])
    _box_distances(low, high, query, boxes)
    home = slot // LANES
    for visit in range(n_tiles):
        tile = home + visit if home + visit < n_tiles else n_tiles - 1 - visit
        reach = np.float32(cost * _RELATIVE_MARGIN)
        if boxes[tile] > reach * (own_inverse + largest_inverse[tile]) + margin:
            continue
        for lane in range(LANES):
            room[lane] = reach * (own_inverse + inverse_sizes[tile, lane]) + margin
        if not _any_in_reach(lanes, tile, query, room):
            continue
        for lane in range(LANES):
            other = tile * LANES + lane
            if room[lane] >= 0 and not taken[other]:
                other_cost = _merge_cost(centroids, sizes, slot, other)
                if other_cost < cost:
                    partner, cost = other, other_cost
        if cost == 0:
            break
    return partner, cost


@njit(cache=True, nogil=True)
def _merge(tiles: Tiles, kept: int, emptied: int) -> None:
    centroids, sizes, _, lanes, inverse_sizes, _, low, high = tiles
    tile, lane = divmod(kept, LANES)
    sizes[kept] += sizes[emptied]
    share = sizes[emptied] / sizes[kept]
    for axis in range(centroids.shape[1]):
        centroids[kept, axis] += share * (centroids[emptied, axis] - centroids[kept, axis])
        lanes[tile, axis, lane] = centroids[kept, axis]
    for axis in range(len(low)):
        low[axis, tile] = min(low[axis, tile], lanes[tile, axis, lane])
        high[axis, tile] = max(high[axis, tile], lanes[tile, axis, lane])
    inverse_sizes[tile, lane] = 1 / sizes[kept]
    sizes[emptied] = 0
    inverse_sizes[emptied // LANES, emptied % LANES] = -2  # never any room


@njit(cache=True, nogil=True)
def merge_neighbours(tiles: Tiles, pairs: Ints, costs: Floats, first_node: int) -> None:
    """Merge reciprocal nearest neighbours until ``pairs`` (merges × 2) and ``costs`` are full.

    Merge ``i`` makes node ``first_node + i``. Centroids must lie within the unit ball.
    """
    sizes, nodes = tiles.sizes, tiles.nodes
    n_slots = len(sizes)
    scratch = np.empty((3, max(LANES, tiles.lanes.shape[0], tiles.lanes.shape[1])), np.float32)
    chain, link_costs = np.empty(n_slots, np.int64), np.empty(n_slots)
    taken = np.empty(n_slots, np.int8)  # empty, or in the chain
    for slot in range(n_slots):
        taken[slot] = sizes[slot] == 0
    length = n_merged = seed = 0
    while n_merged < len(costs):
        if length == 0:
            seed = (seed + 1) % n_slots
            while taken[seed]:
                seed = (seed + 1) % n_slots
            chain[0], link_costs[0], taken[seed], length = seed, 1e30, 1, 1
        top, previous = chain[length - 1], chain[length - 2] if length > 1 else -1
        partner, cost = _cheapest_partner(
            tiles, top, previous, link_costs[length - 1], taken, scratch
        )
        if partner != previous:
            chain[length], link_costs[length], taken[partner] = partner, cost, 1
            length += 1
            continue
        pairs[n_merged, 0], pairs[n_merged, 1], costs[n_merged] = nodes[top], nodes[partner], cost
        kept, emptied = (top, partner) if sizes[top] >= sizes[partner] else (partner, top)
        _merge(tiles, kept, emptied)
        nodes[kept], taken[kept] = first_node + n_merged, 0
        n_merged += 1
        length -= 2
