import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from boldscope.compute.errors import InputError
from boldscope.compute.io.graphs import is_network, read_network, write_network
from boldscope.compute.io.number_rows import read_number_rows
from boldscope.compute.io.roles import AmbiguousRoleError
from boldscope.compute.network.degrees import degree
from support.networks import edge_set, random_network

TO_MNI = np.array([[-4, 0, 0, 82], [0, 4, 0, -116], [0, 0, 4, -54], [0, 0, 0, 1.0]])


def cerebra_parts(network, n_volumes=6):
    lists = np.empty((network.n_nodes, 1), object)
    for node in range(network.n_nodes):
        lists[node, 0] = network.target[network.source == node, None] + 1.0
    return {
        "a": network.weights_over_time,
        "b": lists,
        "c": np.random.default_rng(0).random((network.n_nodes, n_volumes)),
        "d": (network.world_mm / 4 + [20, 26, 17]).round(),
        "e": TO_MNI,
    }


def save(parts, folder, form):
    if form == "mat":
        savemat(folder / "net.mat", parts)
        return folder / "net.mat"
    for name, rows in parts.items():
        separator = "," if name in "ac" else " "
        rows = [row[0].ravel() for row in rows] if rows.dtype == object else rows
        lines = (separator.join(f"{value:.9g}" for value in row) + "\n" for row in rows)
        (folder / f"{name}.txt").write_text("".join(lines))
    return folder


forms = pytest.mark.parametrize("form", ["mat", "text"])


@forms
@given(seed=st.integers(0, 999), n_times=st.sampled_from([1, 3, 6]))
def test_cerebra_arrays_are_recognised_under_any_names(tmp_path_factory, form, seed, n_times):
    truth = random_network(seed, n_times=n_times)
    parts = cerebra_parts(truth)
    path = save(parts, tmp_path_factory.mktemp("net"), form)
    network = read_network(path, step_s=3)
    assert is_network(path)
    np.testing.assert_array_equal([network.source, network.target], [truth.source, truth.target])
    np.testing.assert_allclose(network.weight, truth.weights_over_time.mean(axis=1), atol=1e-6)
    np.testing.assert_allclose(network.intensity, parts["c"], atol=1e-6)
    np.testing.assert_allclose(network.world_mm, parts["d"] * [-4, 4, 4] + [82, -116, -54])
    assert network.intensity_times_s[-1] == 15
    if n_times > 1:
        np.testing.assert_array_equal(network.weights_over_time, truth.weights_over_time)
        assert network.weight_times_s[-1] == 15


@forms
@pytest.mark.parametrize("p", [2, 3, 10])
def test_equally_long_lists_are_told_from_whole_intensities(tmp_path, form, p):
    rng = np.random.default_rng(0)
    ids = (np.arange(40)[:, None] + np.arange(1, p + 1)) % 40 + 1
    parts = {"b": ids, "c": rng.integers(600, 700, (40, 5)), "d": rng.normal(0, 20, (40, 3))}
    network = read_network(save(parts, tmp_path, form))
    np.testing.assert_array_equal(network.target, ids.ravel() - 1)
    np.testing.assert_array_equal(network.intensity, parts["c"])
    assert network.to_mni is None


def test_with_as_many_edges_as_nodes_the_caller_says_what_the_values_are(tmp_path):
    values = np.random.default_rng(0).random((40, 5))
    parts = {"b": np.roll(np.arange(1, 41), 1)[:, None], "c": values, "d": values[:, :3]}
    path = save(parts, tmp_path, "mat")
    with pytest.raises(AmbiguousRoleError, match="weights or intensities"):
        read_network(path)
    assert read_network(path, {"intensities": "c"}).weights_over_time is None
    assert read_network(path, {"weights": "c"}).intensity is None


@forms
def test_two_parts_that_fit_one_role_are_settled_by_the_caller(tmp_path, form):
    parts = cerebra_parts(random_network(0), n_volumes=3)
    path = save(parts, tmp_path, form)
    with pytest.raises(AmbiguousRoleError, match="--role positions=") as asked:
        read_network(path)
    network = read_network(path, {asked.value.role: asked.value.candidates[1]})
    np.testing.assert_allclose(network.intensity, parts["c"], atol=1e-6)


@forms
@pytest.mark.parametrize(
    ("short", "message"),
    [
        ("a", "{fewer_edges} × 6.*{edges} edges"),
        ("b", "29 neighbour lists.*30 nodes"),
        ("c", "29 × 6.*30 nodes"),
        ("d", "30 neighbour lists.*29 nodes"),
    ],
)
def test_mismatched_counts_are_named(tmp_path, form, short, message):
    truth = random_network(0)
    parts = cerebra_parts(truth)
    path = save(parts | {short: parts[short][:-1]}, tmp_path, form)
    assert is_network(path)
    message = message.format(edges=truth.n_edges, fewer_edges=truth.n_edges - 1)
    with pytest.raises(InputError, match=message):
        read_network(path)


@forms
@pytest.mark.parametrize("wrong", [0, 31, -2, 10**12])
def test_an_id_out_of_range_is_named(tmp_path, form, wrong):
    parts = cerebra_parts(random_network(0))
    parts["b"][4, 0][0] = wrong
    with pytest.raises(InputError, match=f"node 5 has the neighbour {wrong}, but .* 1 to 30"):
        read_network(save(parts, tmp_path, form))


def test_a_labels_file_gives_several_labelings(tmp_path):
    folder = save(cerebra_parts(random_network(0)), tmp_path, "text")
    savemat(folder / "labels.mat", {"two": np.arange(30) % 2 + 1, "far": np.arange(30) // 10 * 400})
    labelings = read_network(folder).labelings
    assert labelings["two"].sizes.tolist() == [15, 15]
    assert labelings["far"].values == (400, 800)
    savemat(folder / "labels.mat", {"short": np.ones(29)})
    with pytest.raises(InputError, match=r"29 rows.*30 nodes"):
        read_network(folder)


def test_each_column_of_a_text_file_is_a_labeling(brainnet):
    (brainnet / "modules.csv").write_text("1,7\n1,8\n2,9\n")
    labelings = read_network(brainnet, labels=brainnet / "modules.csv").labelings
    assert (labelings["modules 1"].values, labelings["modules 2"].values) == ((1, 2), (7, 8, 9))


def test_loops_and_repeats_go_with_their_weights(tmp_path):
    (tmp_path / "xyz.txt").write_text("0.5 0 0\n1 0 0\n2 0 0\n3 1 1\n")
    (tmp_path / "edges.txt").write_text("3 1 2 3\n\n1\n\n")
    (tmp_path / "w.txt").write_text("0.25\n9\n0.5\n9\nNaN\n")
    (tmp_path / "README.txt").write_text("Subject 1, session 2.\n2017 recordings\n")
    network = read_network(tmp_path)
    assert (network.target.tolist(), network.weight.tolist()) == ([2, 1, 0], [0.25, 0.5, 0])
    assert any("2 edges repeat" in note for note in network.warnings)


@pytest.mark.parametrize(
    "text", ["0.5 2\n1.5 -3", "0,5;2\r\n1,5;-3\r\n", "x,y\n0.5,2\n1.5,−3\n", "# a\n0,5\t2\n1,5\t-3"]
)
def test_number_rows_read_alike_in_any_dialect(tmp_path, text):
    (tmp_path / "a.txt").write_text(text, encoding="utf-16")
    assert read_number_rows(tmp_path / "a.txt").matrix().tolist() == [[0.5, 2], [1.5, -3]]


def test_timing_files_and_images_are_not_networks(tmp_path):
    savemat(tmp_path / "conditions.mat", {"onsets": np.array([[1.0], [2, 3], [4]], object)})
    savemat(tmp_path / "volume.mat", {"M": np.eye(4), "mat": np.eye(4)})
    (tmp_path / "broken.mat").write_bytes(b"not MATLAB")
    for name in ("left.txt", "right.txt"):
        (tmp_path / name).write_text("0 10 1\n20 10 1\n")
    assert not any(map(is_network, [tmp_path, tmp_path / "absent.mat", *tmp_path.iterdir()]))


@pytest.fixture
def brainnet(tmp_path):
    nodes = "# three\n-40 -6 50 1 2 left <b>&\n41,5 -8 52 2 1 =right\n0 -50 30 2 1 -\n"
    (tmp_path / "Node.node").write_text(nodes)
    (tmp_path / "Edge.edge").write_text("#w\n1 0.5 0\n0 1 -0.25\n0 0 1\n")
    return tmp_path


@pytest.mark.parametrize("name", ["Node.node", "Edge.edge", "."])
def test_a_brainnet_pair_opens_from_either_file_or_their_folder(brainnet, name):
    network = read_network(brainnet / name)
    assert edge_set(network) == {(0, 1), (1, 2)}
    assert network.weight.tolist() == [0.5, -0.25]
    assert network.names == ("left <b>&", "=right", "")
    assert network.world_mm[:, 0].tolist() == [-40, 41.5, 0]
    assert network.labelings["colour"].sizes.tolist() == [1, 2]


def test_a_brainnet_matrix_of_another_size_is_named(brainnet):
    (brainnet / "Edge.edge").write_text("0 1\n1 0\n")
    with pytest.raises(InputError, match=r"2 × 2, and Node\.node has 3 nodes"):
        read_network(brainnet / "Node.node")


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "NaN"])
def test_a_spoilt_first_node_is_not_dropped_as_a_heading(tmp_path, cell):
    (tmp_path / "a.node").write_text(f"x y z colour size label\n{cell} -6 50 1 2 a\n4 8 5 2 1 b\n")
    with pytest.raises(InputError, match=r"line 2.*five numbers"):
        read_network(tmp_path / "a.node")


def test_of_two_matrices_the_caller_picks_one(brainnet):
    (brainnet / "Other.edge").write_text("0 0 1\n0 0 0\n0 0 0\n")
    with pytest.raises(AmbiguousRoleError):
        read_network(brainnet)
    assert edge_set(read_network(brainnet, {"edges": "Other.edge"})) == {(0, 2)}


def test_exports_read_back(brainnet, tmp_path_factory):
    network, out = read_network(brainnet), tmp_path_factory.mktemp("out")
    write_network(network, out, ("tsv", "graphml", "brainnet"))
    graph = nx.read_graphml(out / "network.graphml", int)
    assert list(graph.edges(data="weight")) == [(0, 1, 0.5), (1, 2, -0.25)]
    assert (graph.nodes[0]["name"], graph.nodes[0]["x"]) == ("left <b>&", -40)
    for name in ("nodes.tsv", "network.edge"):
        again = read_network(out / name)
        assert (edge_set(again), again.names[1]) == (edge_set(network), "=right")
        np.testing.assert_array_equal(again.weight, network.weight)
        np.testing.assert_array_equal(again.world_mm, network.world_mm)


def test_a_large_network_gets_no_edge_matrix(tmp_path):
    network = random_network(0, n_nodes=3001, density=1e-4)
    (note,) = write_network(network, tmp_path, ["brainnet"])
    assert "3,001" in note
    assert [path.name for path in tmp_path.iterdir()] == ["network.node"]


def test_brainnet_viewers_examples_open(real_data):
    for path in (real_data / "brainnet").glob("*/*.edge"):
        network, matrix = read_network(path), np.loadtxt(path)
        np.fill_diagonal(matrix, 0)
        np.testing.assert_allclose(degree(network, "weighted_out"), matrix.sum(axis=1), atol=1e-4)
    for path in (real_data / "brainnet").glob("*/*.node"):
        network = read_network(path)
        np.testing.assert_array_equal(network.world_mm, np.loadtxt(path, usecols=(0, 1, 2)))
        assert network.to_mni is not None
