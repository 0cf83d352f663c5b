import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from boldscope.compute.errors import InputError
from boldscope.compute.io.graphs import is_network, read_network
from support.garbling import garbled
from support.networks import edge_set

FOLDERS = {
    "cerebra": {
        "xyz.txt": "0.5 0 0\n1 0 0\n2 0 0\n3 1 1\n4 2 1\n",
        "lists.txt": "2 3\n\n1\n1 2 5\n\n",
        "weights.txt": "0.1,0.2\n0.3,0.4\n0.5,0\n0.6,1\n-1,2\n3,4\n",
        "bold.txt": "1.5 2\n3 4\n5 6\n7 8\n9 1\n",
        "matrix.txt": "-2 0 0 9\n0 2 0 9\n0 0 2 9\n0 0 0 1\n",
    },
    "brainnet": {
        "a.node": "-40 -6 50 1 2 left\n41 -8 52 2 1 right\n0 -50 30 2 1 -\n",
        "a.edge": "0 0.5 0\n0 0 -0.25\n1 0 0\n",
    },
    "tables": {
        "nodes.tsv": "x\ty\tz\n-40\t0\t1\n40\t0\t1\n0\t5\t1\n",
        "edges.tsv": "source\ttarget\tweight\n0\t1\t0.5\n2\t1\t-1\n",
    },
}


def require_sound_or_refused(path):
    is_network(path)
    try:
        network = read_network(path)
    except InputError:
        return
    assert len(edge_set(network)) == network.n_edges == len(network.weight)
    assert all(0 <= end < network.n_nodes for edge in edge_set(network) for end in edge)
    assert (np.diff(network.source) >= 0).all()
    for values in (network.world_mm, network.weight, network.weights_over_time, network.intensity):
        assert values is None or np.isfinite(values.astype(np.float32)).all()


@pytest.mark.parametrize("form", FOLDERS)
@settings(max_examples=80)
@given(data=st.data())
def test_damaged_text_gives_a_sound_network_or_a_message(tmp_path_factory, form, data):
    folder = tmp_path_factory.getbasetemp() / f"damaged-{form}"
    folder.mkdir(exist_ok=True)
    victim = data.draw(st.sampled_from(list(FOLDERS[form])))
    for name, text in FOLDERS[form].items():
        content = text.encode()
        (folder / name).write_bytes(data.draw(garbled(content)) if name == victim else content)
    require_sound_or_refused(folder)


@settings(max_examples=80)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 3, 4, 6]), st.sampled_from([1, 2, 3, 4])), max_size=3
    ),
    st.sampled_from([1, 0.5, -1, np.nan, np.inf, 1e300, 1j]),
)
def test_any_matlab_arrays_give_a_sound_network_or_a_message(tmp_path_factory, shapes, scale):
    random = np.random.default_rng(0)
    arrays = {f"v{at}": random.integers(1, 5, shape) * 1.0 for at, shape in enumerate(shapes)}
    arrays["last"] = random.integers(1, 5, (4, 3)) * scale
    path = tmp_path_factory.getbasetemp() / "arrays.mat"
    savemat(path, arrays)
    require_sound_or_refused(path)


@pytest.mark.parametrize("form", FOLDERS)
def test_the_undamaged_files_open(tmp_path, form):
    for name, text in FOLDERS[form].items():
        (tmp_path / name).write_text(text)
    assert read_network(tmp_path).n_edges == {"cerebra": 6, "brainnet": 3, "tables": 2}[form]


def test_an_edge_table_with_an_id_out_of_range_gives_the_numbers(tmp_path):
    for name, text in FOLDERS["tables"].items():
        (tmp_path / name).write_text(text.replace("\n2\t1", "\n3\t1"))
    with pytest.raises(InputError, match=r"line 3: there is no node 3.*3 rows.*0 to 2"):
        read_network(tmp_path)
