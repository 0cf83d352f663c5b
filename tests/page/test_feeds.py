"""The arrays that reach the browser, checked without one."""

import json
import struct
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boldscope.app.view.model import View
from boldscope.app.wiring.feeds import pack
from boldscope.compute.backdrop import cropped, grey_image
from boldscope.compute.envelope import envelope
from boldscope.compute.errors import InputError
from boldscope.compute.frames import quantise
from boldscope.compute.grid import Grid, Mask, Volume
from support.data import centred_grid


def test_packed_arrays_come_back_whole_and_aligned():
    arrays = [np.arange(3, dtype=np.uint8), np.empty((0, 3)), np.arange(6.0).reshape(2, 3).T]
    body = b"".join(pack({"arrays": arrays, "missing": np.nan}))
    start = 4 + struct.unpack_from("<I", body)[0]
    tree = json.loads(body[4:start])
    assert tree["missing"] is None
    for array, entry in zip(arrays, tree["arrays"], strict=True):
        assert (start + entry["offset"]) % 8 == 0
        read = np.frombuffer(body, entry["$array"], array.size, start + entry["offset"])
        np.testing.assert_array_equal(read.reshape(entry["shape"]), array)


def test_a_feed_that_has_not_changed_is_not_sent_again(visit, demo_server):
    address = f"{demo_server.address}arrays/bold"
    visit(demo_server, workspace="thresholds")
    with urlopen(address) as response:
        known = {"If-None-Match": response.headers["ETag"]}
    with pytest.raises(HTTPError, match="304") as unchanged:
        urlopen(Request(address, headers=known))
    unchanged.value.close()
    with urlopen(Request(f"{address}?signal=raw", headers=known)) as response:
        assert b"Raw BOLD" in response.read()


@given(st.integers(0, 1000), st.floats(1e-3, 1e3))
def test_a_byte_keeps_a_value_to_four_percent_or_a_hundredth_of_the_range(seed, size):
    series = (size * np.random.default_rng(seed).standard_t(4, (1500, 7))).astype(np.float32)
    series[0] = 0
    frames = quantise(series.__getitem__, len(series))
    exact = series.clip(-16 * frames.range, 16 * frames.range)
    np.testing.assert_allclose(frames.table[frames.codes].T, exact, 0.04, frames.range / 100)
    assert not frames.codes[:, 0].any()


@given(st.integers(0, 1000))
def test_cropping_moves_no_voxel(seed):
    random = np.random.default_rng(seed)
    affine = np.vstack([random.normal(0, 1, (3, 4)) + np.eye(3, 4) * 5, [0, 0, 0, 1]])
    data = np.zeros((9, 8, 7))
    data[2:6, 1:4, 3:] = random.integers(1, 200, (4, 3, 4))
    whole = Volume(data, Grid(data.shape, affine))
    points_mm = whole.grid.to_world(np.argwhere(data >= 0))
    assert cropped(whole).data.shape == (4, 3, 4)
    np.testing.assert_array_equal(cropped(whole).nearest(points_mm), data.ravel())
    brain_mm = points_mm[data.ravel() > 0]
    grey = grey_image(whole, np.array([brain_mm.min(axis=0), brain_mm.max(axis=0)]))
    assert (np.diff(grey.nearest(brain_mm)[np.argsort(data[data > 0])].astype(int)) >= 0).all()
    assert grey.nearest(brain_mm).max() == 255


@pytest.mark.parametrize("flip", [1, -1])
def test_an_envelope_faces_outward_in_either_handedness(flip):
    grid = Grid((15, 15, 15), np.diag([flip, 1, 1, 1]) @ centred_grid((15, 15, 15)).affine)
    inside = np.linalg.norm(np.moveaxis(np.indices(grid.shape), 0, -1) - 7, axis=-1) < 6
    mesh = envelope(Mask.from_array(inside, grid))
    radii_mm = np.linalg.norm(mesh.vertices_mm, axis=1)
    assert 20 < radii_mm.min() < radii_mm.max() < 26
    assert ((mesh.normals * mesh.vertices_mm).sum(axis=1) / radii_mm).min() > 0.9


@given(
    st.dictionaries(
        st.sampled_from(sorted(View.model_fields)), st.text(max_size=12) | st.floats(), max_size=6
    )
)
def test_any_address_gives_a_view_or_names_its_bad_setting(settings):
    query = urlencode(settings)
    view, problems = View.salvage(query)
    changed = view.model_dump(exclude_defaults=True)
    assert changed.keys() <= settings.keys()
    assert View.parse(urlencode(changed)) == view
    if problems:
        with pytest.raises(InputError, match="clear it for the default"):
            View.parse(query)
