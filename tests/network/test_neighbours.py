import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from boldscope.compute.errors import InputError
from boldscope.compute.network.neighbours import Neighbours, connect
from boldscope.compute.network.search import Ranking, best_rows
from boldscope.compute.network.signals import seed_map
from boldscope.compute.network.sketch import cheapest_level, make_sketch
from boldscope.compute.progress import silent
from support.networks import edge_set, make_signals


def brute_force(r, distance_mm, neighbours):
    edges, p = set(), neighbours.count
    for i in range(len(r)):
        far = np.flatnonzero(distance_mm[i] >= neighbours.min_distance_mm)
        ranked = sorted((j for j in far if j != i), key=lambda j: -r[i, j])
        positive, negative = [j for j in ranked if r[i, j] > 0], [j for j in ranked if r[i, j] < 0]
        chosen = {
            "strongest": ranked[:p],
            "absolute": sorted(ranked, key=lambda j: -abs(r[i, j]))[:p],
            "balanced": positive[: p - p // 2] + negative[::-1][: p // 2],
            "nearest": sorted(ranked, key=lambda j: round(distance_mm[i, j], 3))[:p],
        }
        edges |= {(i, j) for j in chosen[neighbours.rule]}
    return edges


@pytest.mark.parametrize("rule", ["strongest", "balanced", "absolute", "nearest"])
@given(st.integers(0, 99), st.integers(2, 60), st.integers(1, 12), st.sampled_from([0, 6, 10]))
def test_neighbours_match_the_full_matrix(rule, seed, n, count, min_distance_mm):
    series = np.random.default_rng(seed).standard_normal((n, 20))
    world_mm = 3.0 * np.argwhere(np.ones((4, 4, 4)))[:n]
    neighbours = Neighbours(count, rule, min_distance_mm)
    network = connect(make_signals(series, world_mm), neighbours)
    r = np.corrcoef(series)
    assert edge_set(network) == brute_force(r, cdist(world_mm, world_mm), neighbours)
    assert (np.diff(network.source) >= 0).all()
    np.testing.assert_allclose(network.weight, r[network.source, network.target], atol=1e-6)
    assert bool(network.warnings) == (network.n_edges < n * count)


@given(st.integers(0, 99), st.integers(8, 300), st.sampled_from([7, 64, 100, 130]))
def test_tiles_and_ties_do_not_change_the_answer(seed, n, tile):
    # Sixteenths multiply exactly, so the many ties are real ones.
    series = np.random.default_rng(seed).choice([-0.25, 0.25], (n, 16)).astype(np.float32)
    r = series @ series.T
    np.fill_diagonal(r, -9)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("boldscope.compute.network.search.n_cores", lambda: 3)
        found = best_rows(series, np.zeros((n, 3)), [Ranking(5, 1, 1)], 0, silent, tile)
    np.testing.assert_array_equal(found, np.argsort(-r, axis=1, kind="stable")[:, :5])


def few_sources(seed, n=400):
    """Series that mix three sources with noise of uneven size, as smooth data do."""
    rng = np.random.default_rng(seed)
    mixed = rng.standard_normal((n, 3)) @ rng.standard_normal((3, 32))
    return make_signals(mixed + rng.uniform(0.01, 0.2, (n, 1)) * rng.standard_normal((n, 32)))


@given(st.integers(0, 99))
def test_every_level_of_a_sketch_bounds_the_correlation(seed):
    series = few_sources(seed).series
    heads, widths, tails = make_sketch(series)
    exact = series.astype(float) @ series.T
    for level, width in enumerate(widths):
        factor = heads[:, :width] if width < 32 else series
        assert (abs(exact - factor @ factor.T) <= np.outer(tails[level], tails[level])).all()


@pytest.mark.parametrize("signs", [(1, 1), (-1, -1), (1, -1)])
@pytest.mark.parametrize("min_distance_mm", [0, 20])
def test_the_search_stays_exact_where_it_multiplies_sketches(monkeypatch, signs, min_distance_mm):
    signals, levels = few_sources(0, n=1500), []

    def recorded(*arguments):
        levels.append(cheapest_level(*arguments))
        return levels[-1]

    monkeypatch.setattr("boldscope.compute.network.search.cheapest_level", recorded)
    series, world_mm = signals.series, signals.world_mm
    found = best_rows(series, world_mm, [Ranking(4, *signs)], min_distance_mm, silent, tile=100)
    r = series.astype(float) @ series.T
    score = np.maximum(signs[0] * r, signs[1] * r)
    score[cdist(world_mm, world_mm) <= min_distance_mm] = -9
    expected = -np.sort(-score)[:, :4]
    np.testing.assert_allclose(np.take_along_axis(score, found, 1), expected, atol=1e-6, rtol=0)
    assert len(set(levels)) > 2


def test_a_flat_node_has_no_edges_and_is_reported():
    series = np.random.default_rng(0).standard_normal((6, 20))
    series[2] = 5
    network = connect(make_signals(series), Neighbours(4))
    assert edge_set(network) == {(i, j) for i in (0, 1, 3, 4, 5) for j in (0, 1, 3, 4, 5) if i != j}
    assert network.warnings == ("1 nodes do not vary after cleaning and have no edges.",)


def test_a_seed_map_is_a_row_of_the_matrix_or_follows_the_seeds_mean():
    series = np.random.default_rng(0).standard_normal((30, 25)) * np.arange(1, 31)[:, None]
    signals = make_signals(series)
    np.testing.assert_allclose(seed_map(signals, 4), np.corrcoef(series)[4], atol=1e-6)
    expected = np.corrcoef(series[[1, 20]].mean(axis=0), series)[0, 1:]
    np.testing.assert_allclose(seed_map(signals, np.array([1, 20])), expected, atol=1e-6)
    with pytest.raises(InputError, match="outside the brain mask"):
        seed_map(signals, -1)
