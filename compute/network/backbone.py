"""The few edges that show a large network's structure, and the sub-networks that they form."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from boldscope.compute.arrays import Bools
from boldscope.compute.network.graph import Labeling, Network

MOST_EDGES = 6000
LEAST_R = 0.5


def backbone(network: Network, among: Bools | None = None, most: int = MOST_EDGES) -> Bools:
    """Mark the strongest edges, by |weight|, whose two ends chose each other.

    A plain cut on the weight spends itself on the hundreds of voxels that all point to the same
    artery. Correlations must also reach ``LEAST_R``, since noise has mutual neighbours too. A
    network that is small enough stays whole. ``among`` marks the nodes that may take part.
    """
    edges = np.arange(network.n_edges)
    if among is not None:
        edges = edges[among[network.source] & among[network.target]]
    size = np.abs(network.weight)
    if network.n_edges > most:
        mutual = edges[_is_mutual(network)[edges]]
        edges = mutual if len(mutual) else edges
        if network.weight_name == "r":
            edges = edges[size[edges] >= LEAST_R]
    keep = np.zeros(network.n_edges, bool)
    keep[edges[np.argsort(-size[edges], kind="stable")[:most]]] = True
    return keep


def subnetworks(network: Network, keep: Bools, least_nodes: int = 10) -> Labeling:
    """Label the sets of nodes that the kept edges connect, the largest first."""
    ends = network.source[keep], network.target[keep]
    links = sparse.csr_array((np.ones(len(ends[0])), ends), (network.n_nodes, network.n_nodes))
    _, part = connected_components(links, directed=False)
    sizes = np.bincount(part)
    largest = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= least_nodes)]
    number = np.zeros(len(sizes), np.int32)
    number[largest] = np.arange(1, len(largest) + 1)
    names = {k: f"Sub-network {k}" for k in range(1, len(largest) + 1)}
    return Labeling.from_values(number[part], names)


def _is_mutual(network: Network) -> Bools:
    source, target = network.source.astype(np.int64), network.target.astype(np.int64)
    pairs = np.sort(source * network.n_nodes + target)
    reverse = target * network.n_nodes + source
    return np.asarray(pairs.take(np.searchsorted(pairs, reverse), mode="clip") == reverse)
