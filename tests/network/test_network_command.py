import json

import numpy as np
import pandas as pd
import pytest

from boldscope.compute.network.dynamics import Windows
from boldscope.compute.study.recipes.network import NetworkParameters, run_network
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.single import single_run
from boldscope.compute.study.store import Store
from support.data import centred_grid, noise, save_nifti

SHAPE = (6, 5, 4)
GRID = centred_grid(SHAPE, 12)


@pytest.fixture(scope="module")
def data():
    """Simulated noise with a signal that two opposite corners share."""
    data = noise((*SHAPE, 80))
    data[[0, -1], [0, -1], [0, -1]] += noise(80, seed=1, sd=20, baseline=0)
    return data


@pytest.fixture(scope="module")
def run(data, tmp_path_factory):
    return save_nifti(tmp_path_factory.mktemp("run") / "bold.nii", data, GRID.affine, code=4)


def tables(folder):
    return (pd.read_csv(folder / name, sep="\t") for name in ("nodes.tsv", "edges.tsv"))


def test_raw_edges_are_the_top_of_each_row_of_the_correlation_matrix(
    boldscope, run, data, tmp_path
):
    assert boldscope("network", run, "--raw", "--neighbours", 4, "--out", tmp_path).status == 0
    nodes, edges = tables(tmp_path)
    index, _ = GRID.nearest(nodes[["x", "y", "z"]].to_numpy())
    r = np.corrcoef(data[tuple(index.T)])
    np.fill_diagonal(r, -1)
    np.testing.assert_array_equal(edges.source, np.repeat(np.arange(120), 4))
    np.testing.assert_array_equal(edges.target, np.argsort(-r)[:, :4].ravel())
    np.testing.assert_allclose(edges.weight, r[edges.source, edges.target], atol=1e-6)


def test_mesh_weights_are_sparsified_by_a_mix_and_converted_again(boldscope, run, tmp_path):
    options = "--weights mesh --windows 5 --sparsify 0.5 --similarity jaccard --similarity degree=2"
    assert boldscope("network", run, *options.split(), "--out", tmp_path / "a").status == 0
    nodes, edges = tables(tmp_path / "a")
    assert (nodes.out_degree == 4).all()
    assert pd.read_csv(tmp_path / "a/weights.tsv", sep="\t").shape == (len(edges), 5)
    summary = json.loads((tmp_path / "a/summary.json").read_text())
    assert (summary["n_edges"], summary["n_edges_before_sparsifying"]) == (480, 1200)
    assert (
        boldscope("network", tmp_path / "a", "--sparsify", 0, "--out", tmp_path / "b").status == 0
    )
    assert next(tables(tmp_path / "b")).out_degree.eq(1).all()
    assert boldscope("network", tmp_path / "a", "--out", tmp_path / "a").status == 2


def test_regions_of_a_label_image_are_joined_by_their_mean_series(boldscope, run, data, tmp_path):
    labels = np.zeros(SHAPE, np.int16)
    labels[:2], labels[2, :2], labels[4:] = 5, 300, 9
    atlas = save_nifti(tmp_path / "atlas.nii", labels, GRID.affine)
    (tmp_path / "names.txt").write_text("5 West\n9 East\n300 South\n")
    options = "--raw", "--atlas", atlas, "--labels", tmp_path / "names.txt"
    assert boldscope("network", run, *options, "--out", tmp_path / "out").status == 0
    nodes, edges = tables(tmp_path / "out")
    assert (nodes.name.tolist(), nodes.x.tolist()) == (["West", "East", "South"], [-24, 24, -6])
    r = np.corrcoef([data[labels == value].mean(axis=0, dtype=float) for value in (5, 9, 300)])
    assert len(edges) == 6
    np.testing.assert_allclose(edges.weight, r[edges.source, edges.target], atol=1e-5)


def test_a_shipped_atlas_puts_left_on_the_left_and_needs_mni(boldscope, run, data, tmp_path):
    assert boldscope("network", run, "--atlas", "hemisphere", "--out", tmp_path).status == 0
    nodes, _ = tables(tmp_path)
    assert nodes.x[nodes.name.str.startswith("Left")].max() < 0
    assert nodes.x[nodes.name.str.startswith("Right")].min() > 0
    native = save_nifti(tmp_path / "native.nii", data, GRID.affine, code=1)
    outcome = boldscope("network", native, "--atlas", "aal", "--out", tmp_path / "native")
    assert (outcome.status, "--to-mni" in outcome.err) == (2, True)


def test_a_new_window_does_not_repeat_the_search(run, tmp_path):
    store = Store(tmp_path / "store")
    scan = Scan(single_run(run), store)
    for length_s in (40, 60):
        network = run_network(scan, NetworkParameters(windows=Windows(length_s=length_s))).get()
    store.close()
    assert (store.usage()["network"][0], store.usage()["network-edges"][0]) == (2, 1)
    assert network.target[0] == 119


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--neighbours 0", "from 1 to"),
        ("--sparsify 1.5", "from 0 to 1"),
        ("--sparsify 0.5 --similarity degree", "--weights"),
        ("--sparsify 0.5 --similarity cosine", "choose one of"),
        ("--band 0.1 0.01", "lower frequency first"),
        ("--window 900", "from 6 to 160 s"),
        ("--format gexf", "choose one of"),
    ],
)
def test_bad_options_get_one_message_and_no_output(boldscope, run, tmp_path, options, message):
    outcome = boldscope("network", run, *options.split(), "--out", tmp_path / "out")
    assert (outcome.status, message in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()
