"""Joins similar voxels that touch, so that a very large brain has fewer points to cluster."""

import numpy as np

from boldscope.compute.arrays import Floats, Ints


def touching_pairs(voxel_index: Ints) -> Ints:
    """List the pairs of rows of (n, 3) voxel indices that share a face."""
    row_at = np.full(voxel_index.max(axis=0) + 2, -1)
    row_at[tuple(voxel_index.T)] = np.arange(len(voxel_index))
    beyond = np.concatenate(
        [row_at[tuple((voxel_index + step).T)] for step in np.eye(3, dtype=int)]
    )
    pairs = np.column_stack([np.tile(np.arange(len(voxel_index)), 3), beyond])
    return np.asarray(pairs[beyond >= 0])


def join_neighbours(points: Floats, pairs: Ints, n_patches: int) -> tuple[Ints, Floats]:
    """Merge touching points until ``n_patches`` are left, or none touch.

    Each round merges the pairs that are each other's cheapest neighbour by Ward's cost. Gives
    each point's patch, and the patches' centroids.
    """
    patch_of: Ints = np.arange(len(points))
    centroids, sizes = points.astype(np.float64), np.ones(len(points))
    while len(sizes) > n_patches and len(pairs):
        pairs = _distinct(pairs, len(sizes))
        kept, gone = _reciprocal_cheapest(centroids, sizes, pairs)[: len(sizes) - n_patches].T
        sizes[kept] += sizes[gone]
        share = (sizes[gone] / sizes[kept])[:, None]
        centroids[kept] += share * (centroids[gone] - centroids[kept])
        stays = np.ones(len(sizes), bool)
        stays[gone] = False
        renamed = np.cumsum(stays) - 1
        renamed[gone] = renamed[kept]
        centroids, sizes, patch_of = centroids[stays], sizes[stays], renamed[patch_of]
        pairs = renamed[pairs]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return patch_of, centroids


def _distinct(pairs: Ints, n_points: int) -> Ints:
    codes = np.sort(pairs.min(axis=1) * n_points + pairs.max(axis=1))
    return np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], n_points))


def _reciprocal_cheapest(centroids: Floats, sizes: Floats, pairs: Ints) -> Ints:
    """Give the pairs that come first for both their ends, the cheapest first."""
    squared = np.concatenate(
        [
            np.square(centroids[block[:, 0]] - centroids[block[:, 1]]).sum(axis=1)
            for block in np.array_split(pairs, 1 + len(pairs) // 2048)
        ]
    )
    ranked = pairs[np.argsort(squared / (1 / sizes)[pairs].sum(axis=1), kind="stable")]
    rank = np.arange(len(ranked))
    first_rank = np.full(len(sizes), len(ranked))
    np.minimum.at(first_rank, ranked.ravel(), rank.repeat(2))
    return np.asarray(ranked[(first_rank[ranked] == rank[:, None]).all(axis=1)])
