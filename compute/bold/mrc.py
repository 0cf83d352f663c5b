"""The mixture regression criterion, which chooses how many clusters a tree holds."""

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.bold.ward import Tree


def mrc_curve(tree: Tree, n_axes: int, leaf_sizes: Floats, leaf_squares: Floats) -> Floats:
    """Give MRC(K) at index K − 1, for every cut of the tree.

    With ``N`` points of ``p`` axes, and clusters of ``n`` points and sum of squares ``SS``,
    ``MRC(K) = p·Σ n·log v − 2·Σ n·log(n/N) + K·(p + 1)·log N``, where ``v = (SS + p·v̄)/(n·p)``.
    ``v̄``, the variance per axis of all points, keeps the variance of a single point above zero.
    A leaf may be a group of points: ``leaf_sizes`` counts them, and ``leaf_squares`` is their SS.
    """
    n_leaves = len(leaf_sizes)
    sizes = tree.subtree_sums(leaf_sizes)
    squares = tree.subtree_sums(leaf_squares, tree.costs)
    n_points = sizes[-1]
    prior_squares = squares[-1] / n_points or 1.0
    variances = (squares + prior_squares) / (sizes * n_axes)
    terms = sizes * (n_axes * np.log(variances) - 2 * np.log(sizes / n_points))
    terms += (n_axes + 1) * np.log(n_points)
    change_by_split = terms[tree.pairs].sum(axis=1) - terms[n_leaves:]
    return np.cumsum(np.concatenate([terms[-1:], change_by_split[::-1]]))
