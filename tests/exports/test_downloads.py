import gzip
import io
import re
import shlex
import zipfile

import networkx as nx
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats

from boldscope.app.exports.methods import methods
from boldscope.app.results import maps, networks, signals
from boldscope.app.results.ground import ground


@pytest.fixture
def fetch(client, page):
    ground(page())

    def get(name, **view):
        with client.get(f"/downloads/{name}", query_string=view) as response:
            assert response.status_code == 200, response.json
            response.get_data()
            return response

    return get


@pytest.fixture
def repeat(boldscope, tmp_path, monkeypatch):
    """Run an offered command as a shell would split it, with a store of its own."""

    def run(shown, name):
        offered = methods(shown)
        (line,) = (x for x in offered["script"].split("\n") if x.startswith(f"boldscope {name} "))
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("BOLDSCOPE_CACHE", str(tmp_path / "cache"))
        outcome = boldscope(*shlex.split(line)[1:])
        assert outcome.status == 0, outcome.err
        return offered["paragraph"], tmp_path / "results" / name

    return run


def image(response):
    return nib.Nifti1Image.from_bytes(gzip.decompress(response.data))


def test_maps_and_clusters_lie_on_the_inputs_own_grid(fetch, files):
    given = nib.load(files["maps"][0])
    values = given.get_fdata()
    passing = values >= stats.t.isf(0.001, 40)
    for name, expected in (("map", values), ("thresholded", values * passing)):
        written = image(fetch(name))
        np.testing.assert_array_equal(written.affine, given.affine)
        np.testing.assert_array_equal(written.get_fdata(), expected)
        assert (written.header["sform_code"], written.header["intent_p1"]) == (4, 40)
    labels, count = ndimage.label(passing, ndimage.generate_binary_structure(3, 2))
    table = pd.read_csv(io.BytesIO(fetch("clusters").data), sep="\t")
    assert (len(table), table.n_voxels.sum()) == (count, passing.sum())
    assert table.x[0] > 0
    selected = image(fetch("selection", selection="cluster:b@25,-30,15"))
    np.testing.assert_array_equal(selected.get_fdata(), labels == labels[1, 3, 3])


def test_users_text_is_inert_in_headers_and_tables(fetch):
    header = fetch("map").headers["Content-Disposition"]
    assert re.fullmatch(r"attachment; filename=[\w-]+1-1-a-b\.nii\.gz", header)
    assert fetch("events").text.split("\n")[1].split("\t")[:3] == ["10.0", "8.0", "'=1+1"]


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("selection", "Select something else"),
        ("thresholded?b_alpha=x", "Threshold B"),
        ("network-tsv?neighbours=17", "has not finished"),
    ],
)
def test_a_download_that_cannot_be_made_says_why(client, page, address, said):
    ground(page())
    response = client.get(f"/downloads/{address}")
    assert response.status_code == 409
    assert said in response.json["problem"]


@pytest.mark.parametrize(
    "view",
    [
        {"slot": "c", "tail": "both", "extent": 3, "connectivity": "6"},
        {"b_correction": "fwe", "b_alpha": 0.05, "tail": "negative", "df": "12"},
    ],
)
def test_the_threshold_command_gives_the_pages_clusters(page, fetch, repeat, view):
    shown = page(workspace="thresholds", **view)
    table, kept = fetch("clusters", **view).text, maps.thresholded(shown, shown.view.slot)
    paragraph, out = repeat(shown, "threshold")
    assert kept.n_voxels > 0
    assert (out / "clusters.tsv").read_text() == table
    assert f"{kept.height:.2f}" in paragraph
    assert f"left {kept.n_voxels} voxel" in paragraph


def test_the_bold_command_gives_the_pages_signal(page, repeat):
    shown = page(workspace="thresholds", scale=5)
    paragraph, out = repeat(shown, "bold")
    written = signals.run(shown).mask.take(nib.load(out / "bold.nii.gz").get_fdata())
    np.testing.assert_allclose(written, shown.result(signals.extraction).denoised, atol=1e-5)
    assert "slower than 64 s (wavelet scale 5, set by hand)" in paragraph


@pytest.mark.parametrize(
    "view",
    [
        {"neighbours": 6, "exponent": 0.5, "low_hz": 0.02, "network_confounds": False},
        {
            "nodes": "regions",
            "atlas": "lobe",
            "neighbours": 2,
            "min_distance": 0,
            "global_signal": True,
        },
        {"weights": "mesh", "ridge": 2, "windows": 4, "exponent": 0.6, "mix_edge_weight": 3},
    ],
)
def test_the_network_command_gives_the_pages_edges(page, fetch, repeat, view):
    shown = page(workspace="network", **view)
    networks.network(shown)
    archive = zipfile.ZipFile(io.BytesIO(fetch("network-tsv", **view).data))
    graph = nx.parse_graphml(fetch("network-graphml", **view).text)
    paragraph, out = repeat(shown, "network")
    for name in archive.namelist():
        assert archive.read(name) == (out / name).read_bytes()
    n_edges = len(pd.read_csv(out / "edges.tsv", sep="\t"))
    assert graph.number_of_edges() == n_edges > 0
    assert f" {n_edges:,}" in paragraph
