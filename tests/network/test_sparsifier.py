import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boldscope.compute.errors import InputError
from boldscope.compute.network.similarity import edge_similarities
from boldscope.compute.network.sparsifier import Mix, kept_at, least_exponents
from support.networks import random_network


def pearson(a, b):
    return np.corrcoef(a, b)[0, 1] if np.ptp(a) and np.ptp(b) else 0


def plain_loop(network, score, exponent):
    kept = np.zeros(network.n_edges, bool)
    for node in range(network.n_nodes):
        edges = np.flatnonzero(network.source == node)
        ranked = sorted(edges, key=lambda edge: (-score[edge], -abs(network.weight[edge])))
        kept[ranked[: math.ceil(len(edges) ** exponent)]] = True
    return kept


@pytest.mark.parametrize("seed", range(3))
def test_the_four_similarities_match_their_definitions(seed):
    network = random_network(seed)
    ours = edge_similarities(network).values
    for edge, ends in enumerate(zip(network.source, network.target, strict=True)):
        a, b = (set(network.target[network.source == node]) for node in ends)
        weights = [network.weights_over_time[network.source == node] for node in ends]
        counts, sums = [(w != 0).sum(axis=0) for w in weights], [w.sum(axis=0) for w in weights]
        expected = {
            "jaccard": len(a & b) / len(a | b),
            "edge_weight": pearson(*(np.divide(sums, np.maximum(counts, 1)))),
            "degree": pearson(*counts),
            "weighted_degree": pearson(*sums),
        }
        assert {name: ours[name][edge] for name in ours} == pytest.approx(expected, abs=1e-5)


@given(
    st.integers(0, 999),
    st.sampled_from([Mix(), Mix(0, 0, 1), Mix(2, 1, 0.5, 0.5)]),
    st.integers(0, 100),
)
def test_the_kept_edges_match_a_plain_loop(seed, mix, percent):
    network = random_network(seed)
    similarities = edge_similarities(network)
    score = sum(share * similarities.values[name] for name, share in mix.shares.items())
    least = least_exponents(network, similarities, mix)
    for exponent in (0, 0.5, 1, percent / 100):
        assert (kept_at(least, exponent) == plain_loop(network, score, exponent)).all()


def test_long_and_short_lists_rank_alike():
    network = random_network(0, n_nodes=300, density=0.8, n_times=1)
    similarities = edge_similarities(network)
    kept = kept_at(least_exponents(network, similarities, Mix()), 0.7)
    assert (kept == plain_loop(network, similarities.values["jaccard"], 0.7)).all()


def test_static_weights_disable_three_similarities_and_say_why():
    network = replace(random_network(0), weights_over_time=None)
    similarities = edge_similarities(network)
    assert set(similarities.unavailable) == {"edge_weight", "degree", "weighted_degree"}
    with pytest.raises(InputError, match=r"degree similarity.*3 or more times"):
        least_exponents(network, similarities, Mix(degree=1))


def test_where_no_edge_vanishes_the_degree_counts_the_stronger_half():
    network = random_network(0, absent=0)
    similarities = edge_similarities(network)
    strong = np.abs(network.weights_over_time) > np.median(np.abs(network.weights_over_time))
    counts = [strong[network.source == node].sum(axis=0) for node in range(network.n_nodes)]
    expected = [pearson(counts[i], counts[j]) for i, j in np.c_[network.source, network.target]]
    np.testing.assert_allclose(similarities.values["degree"], expected, atol=1e-5)
    assert "median" in similarities.notes["degree"]
