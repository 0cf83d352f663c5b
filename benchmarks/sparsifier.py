"""The local sparsifier, against NetworKit's local similarity."""

from collections.abc import Iterator

import networkit as nk
import numpy as np
from scipy import sparse

from benchmarks.harness import Comparison, event_related_scan, peak_mb, require_agreement, timed
from boldscope.compute.arrays import Floats
from boldscope.compute.cores import n_cores
from boldscope.compute.network.graph import Network
from boldscope.compute.network.similarity import edge_similarities
from boldscope.compute.network.sparsifier import Mix, least_exponents
from boldscope.compute.study.recipes.network import NetworkParameters, run_network


def compare() -> Iterator[Comparison]:
    """Score every edge of a voxel network, made symmetric because NetworKit's method is."""
    directed = run_network(event_related_scan(), NetworkParameters()).get()
    n = directed.n_nodes
    links = sparse.csr_array(
        (np.ones(directed.n_edges), (directed.source, directed.target)), (n, n)
    )
    source, target = (ends.astype(np.int32) for ends in (links + links.T).nonzero())
    once = source < target
    graph = nk.Graph(n)
    graph.addEdges((source[once].astype(np.uint64), target[once].astype(np.uint64)))
    graph.indexEdges()
    nk.setNumberOfThreads(n_cores())

    def rank() -> Floats:
        network = Network(directed.world_mm, source, target, np.ones(len(source), np.float32))
        return least_exponents(network, edge_similarities(network), Mix())

    ours = timed(rank, 5)
    theirs = timed(lambda: nk.sparsification.LocalSimilaritySparsifier().scores(graph), 5)
    work = f"Sparsifying {once.sum():,} links"
    network = Network(directed.world_mm, source, target, np.ones(len(source), np.float32))
    require_agreement(_scores_agree(network, graph, np.array(theirs.answer)), work)
    yield Comparison(
        work, "NetworKit's local similarity", ours.seconds, theirs.seconds, 1, peak_mb(rank)
    )


def _scores_agree(network: Network, graph: nk.Graph, scores: Floats) -> bool:
    """Check that NetworKit's scores follow from our similarities, however it settles ties.

    Its score is 1 - log(rank) / log(degree), with ranks from 1, at the end that ranks it higher.
    """
    jaccard = edge_similarities(network).values["jaccard"].astype(np.float64)
    key = network.source * 2.0 - jaccard
    ordered, first = np.sort(key), network.offsets[network.source]
    log_degree = np.log(np.diff(network.offsets)[network.source].clip(2))
    ends = zip(network.source.tolist(), network.target.tolist(), strict=True)
    link = np.array([graph.edgeId(i, j) for i, j in ends])
    highest, lowest = np.zeros((2, len(scores)))
    best_rank = np.searchsorted(ordered, key, "left") - first + 1
    worst_rank = np.searchsorted(ordered, key, "right") - first
    np.maximum.at(highest, link, 1 - np.log(best_rank) / log_degree)
    np.maximum.at(lowest, link, 1 - np.log(worst_rank) / log_degree)
    return bool(((lowest - 1e-9 <= scores) & (scores <= highest + 1e-9)).all())
