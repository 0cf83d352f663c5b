from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boldscope.compute.errors import InputError
from boldscope.compute.network.degrees import DEGREES, degree
from boldscope.compute.network.graph import Labeling
from boldscope.compute.network.regions import region_matrix, regional_degrees, regional_mean
from support.networks import random_network

seeds = st.integers(0, 999)


def digraph(network, weights, keep):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(network.n_nodes))
    edges = zip(network.source, network.target, weights, keep, strict=True)
    graph.add_weighted_edges_from((i, j, w) for i, j, w, kept in edges if kept and w)
    return graph


@given(seeds, st.sampled_from(DEGREES))
def test_degrees_match_networkx(seed, kind):
    network = random_network(seed)
    keep = network.weight > -0.5
    for ours, graph in (
        (degree(network, kind), digraph(network, network.weight, keep | True)),
        (
            degree(network, kind, keep, over_time=True)[:, 2],
            digraph(network, network.weights_over_time[:, 2], keep),
        ),
    ):
        views = {"in": graph.in_degree, "out": graph.out_degree, "total": graph.degree}
        theirs = views[kind.split("_")[-1]](weight="weight" if "weighted" in kind else None)
        np.testing.assert_allclose(ours, [value for _, value in theirs], atol=1e-5)


@given(seeds)
def test_regional_figures_match_networkx(seed):
    network = random_network(seed)
    labels = np.random.default_rng(seed).choice([0, 4, 9, 700], network.n_nodes)
    labeling, keep = Labeling.from_values(labels), network.weight > -0.5
    graph = digraph(network, network.weights_over_time[:, 1], keep)
    counts = regional_degrees(network, labeling, keep, over_time=True)
    sums = regional_degrees(network, labeling, keep, over_time=True, weighted=True)
    matrix = region_matrix(network, labeling, keep, window=1)
    members = [set(np.flatnonzero(labels == value)) for value in labeling.values]
    for a, nodes in enumerate(members):
        inside, leaving = graph.subgraph(nodes), list(nx.edge_boundary(graph, nodes))
        assert counts.within[a, 1] == pytest.approx(inside.size() / len(nodes))
        assert counts.inter[a, 1] == pytest.approx(len(leaving) / len(nodes))
        assert counts.total[a, 1] == pytest.approx(len(graph.out_edges(nodes)) / len(nodes))
        assert sums.within[a, 1] == pytest.approx(inside.size("weight") / len(nodes), abs=1e-5)
        for b, others in enumerate(members):
            weights = [w for _, j, w in graph.out_edges(nodes, "weight") if j in others]
            assert matrix.n_edges[a, b] == len(weights)
            mean = np.mean(weights) if weights else np.nan
            assert matrix.mean_weight[a, b] == pytest.approx(mean, abs=1e-5, nan_ok=True)


def test_regional_means_skip_unlabelled_nodes_and_keep_names_by_value():
    labeling = Labeling.from_values(np.array([9, 0, 2, 9]), {9: "nine", 5: "absent"})
    values = np.array([[1, 2], [99, 99], [5, 6], [3, 8]], np.float32)
    assert labeling.names == ("2", "nine")
    assert regional_mean(values, labeling).tolist() == [[5, 6], [2, 5]]
    with pytest.raises(InputError, match="4 labels for 3 nodes"):
        regional_mean(values[:3], labeling)


def test_a_mask_of_another_networks_edges_is_refused():
    with pytest.raises(ValueError, match="edges"):
        degree(random_network(0), "in", np.ones(1, bool))


def test_static_weights_have_no_degrees_over_time():
    with pytest.raises(InputError, match="do not change in time"):
        degree(replace(random_network(0), weights_over_time=None), "in", over_time=True)
