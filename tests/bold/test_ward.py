import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cut_tree, fcluster, is_valid_linkage, linkage

from boldscope.compute.bold import patches
from boldscope.compute.bold.mrc import mrc_curve
from boldscope.compute.bold.ward import ward_tree


def assert_equals_scipy(points):
    ours, theirs = ward_tree(points).linkage(), linkage(points.astype(np.float64), "ward")
    np.testing.assert_array_equal(ours[:, [0, 1, 3]], theirs[:, [0, 1, 3]])
    np.testing.assert_allclose(ours[:, 2], theirs[:, 2], rtol=1e-6)


def squares(points):
    return np.square(points - points.mean(axis=0)).sum()


@given(
    n=st.integers(2, 700),
    n_axes=st.integers(1, 70),
    decay=st.sampled_from([1, 0.7]),
    unit=st.sampled_from([1e-20, 1, 1e20]),
)
def test_tree_equals_scipy(n, n_axes, decay, unit):
    points = np.random.default_rng(n).standard_t(3, (n, n_axes))
    assert_equals_scipy(unit * points * decay ** np.arange(n_axes))


@pytest.mark.parametrize("spread", [1, 1e-3, 1e-6])
def test_tree_is_exact_for_groups_too_tight_for_float32(spread):
    random = np.random.default_rng(0)
    centres = 10 * random.standard_normal((4, 12))
    assert_equals_scipy(centres.repeat(500, axis=0) + spread * random.standard_normal((2000, 12)))


def test_tree_is_exact_for_one_long_chain():
    assert_equals_scipy(np.arange(600.0)[:, None] ** 1.5)


@pytest.mark.parametrize(
    "points", [np.ones((400, 3)), np.indices((7, 7, 7)).reshape(3, -1).T], ids=["equal", "lattice"]
)
def test_among_ties_every_merge_is_a_cheapest_one(points):
    tree = ward_tree(points.astype(float))
    assert is_valid_linkage(tree.linkage())
    groups = {leaf: [leaf] for leaf in range(len(points))}
    for merge, ((a, b), cost) in enumerate(zip(tree.pairs, tree.costs, strict=True)):
        if merge % 20 == 0:
            means = np.array([points[group].mean(axis=0) for group in groups.values()])
            inverse = np.array([1 / len(group) for group in groups.values()])
            costs = np.square(means[:, None] - means).sum(axis=2) / np.add.outer(inverse, inverse)
            assert cost == pytest.approx(costs[np.triu_indices(len(means), 1)].min(), abs=1e-9)
        apart = squares(points[groups[a]]) + squares(points[groups[b]])
        joined = groups[len(points) + merge] = groups.pop(a) + groups.pop(b)
        assert cost == pytest.approx(squares(points[joined]) - apart, abs=1e-9)


def test_a_sized_point_stands_for_its_copies():
    random = np.random.default_rng(1)
    points, sizes = random.standard_normal((300, 5)), random.integers(1, 6, 300)
    heights = linkage(points.repeat(sizes, axis=0), "ward")[-299:, 2]
    np.testing.assert_allclose(ward_tree(points, sizes).linkage()[:, 2], heights)


def test_mrc_equals_its_formula_at_every_cut():
    n, p = 60, 4
    points = np.random.default_rng(2).standard_normal((n, p))
    pooled = points.var(axis=0).mean()
    expected = []
    for labels in cut_tree(linkage(points, "ward")).T[::-1]:
        groups = [points[labels == label] for label in np.unique(labels)]
        sizes = np.array([len(group) for group in groups])
        variances = np.array([squares(group) + p * pooled for group in groups]) / (sizes * p)
        fit = p * sizes @ np.log(variances) - 2 * sizes @ np.log(sizes / n)
        expected.append(fit + len(groups) * (p + 1) * np.log(n))
    np.testing.assert_allclose(mrc_curve(ward_tree(points), p, np.ones(n), np.zeros(n)), expected)


@pytest.mark.parametrize("n_outliers", [0, 1, 3])
@pytest.mark.parametrize("n_groups", [1, 2, 5, 12, 40])
def test_mrc_recovers_planted_groups_and_sets_outliers_apart(n_groups, n_outliers):
    random = np.random.default_rng(n_groups)
    centres = 3 * random.standard_normal((n_groups, 32))
    truth = np.arange(n_groups).repeat(random.integers(30, 120, n_groups))
    points = centres[truth] + random.standard_normal((len(truth), 32))
    points = np.vstack([points, 15 * random.standard_normal((n_outliers, 32))])
    tree = ward_tree(points)
    curve = mrc_curve(tree, 32, np.ones(len(points)), np.zeros(len(points)))
    labels, outliers = np.split(
        fcluster(tree.linkage(), curve.argmin() + 1, "maxclust"), [len(truth)]
    )
    assert len(set(labels)) == len(set(zip(labels, truth, strict=True))) == n_groups
    assert set(outliers).isdisjoint(labels)


def test_patches_join_only_like_voxels_that_touch():
    voxel_index = np.indices((9, 4, 4)).reshape(3, -1).T
    third = voxel_index[:, 0] // 3
    points = 5.0 * (third == 1)[:, None] + np.random.default_rng(3).normal(0, 0.1, (144, 3))
    patch_of, centroids = patches.join_neighbours(points, patches.touching_pairs(voxel_index), 40)
    assert len(centroids) == 40
    for patch, centroid in enumerate(centroids):
        assert len(set(third[patch_of == patch])) == 1
        np.testing.assert_allclose(centroid, points[patch_of == patch].mean(axis=0))
