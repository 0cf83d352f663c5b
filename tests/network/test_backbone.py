from dataclasses import replace

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from boldscope.compute.network.backbone import backbone, subnetworks
from support.networks import edge_set, random_network


@given(st.integers(0, 999), st.sampled_from([4, 100]), st.sampled_from([("r", 0.5), ("other", 0)]))
def test_the_backbone_is_the_strongest_of_the_mutual_edges(seed, most, kind):
    network = replace(random_network(seed, density=0.4), weight_name=kind[0])
    among, edges = np.arange(network.n_nodes) % 5 > 0, edge_set(network)
    sizes = [
        (abs(weight), i, j)
        for i, j, weight in zip(network.source, network.target, network.weight, strict=True)
        if (j, i) in edges and among[i] and among[j] and abs(weight) >= kind[1]
    ]
    expected = {(i, j) for _, i, j in sorted(sizes)[-most:]}
    assert edge_set(network.with_edges(backbone(network, among, most))) == expected


def test_a_small_network_stays_whole_and_a_one_way_network_keeps_its_strongest():
    network = random_network(0)
    assert backbone(network).all()
    one_way = network.with_edges(network.source < network.target)
    size = np.abs(one_way.weight)
    assert sorted(size[backbone(one_way, most=5)]) == sorted(size)[-5:]


@given(st.integers(0, 999))
def test_subnetworks_match_networkx(seed):
    network = random_network(seed)
    keep = network.weight > 1.3
    graph = nx.Graph(edge_set(network.with_edges(keep)))
    expected = {frozenset(part) for part in nx.connected_components(graph) if len(part) >= 3}
    found = subnetworks(network, keep, least_nodes=3)
    assert {frozenset(np.flatnonzero(found.region == k)) for k in range(len(found))} == expected
    assert (np.diff(found.sizes) <= 0).all()
