from dataclasses import replace

import numpy as np
import pytest
from sklearn.decomposition import PCA

from boldscope.compute.atlas import shipped_atlas
from boldscope.compute.errors import InputError
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.network.cleaning import RAW, clean
from boldscope.compute.rois.creation import (
    STARTING_SETS,
    rois_from_atlas,
    starting_rois,
)
from boldscope.compute.rois.network import functional_network
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import Box, Sphere
from boldscope.compute.rois.snapping import snap_to_peak, snap_to_surface
from boldscope.compute.statmap import StatMap
from boldscope.compute.template import cortex
from support.data import centred_grid, make_run, noise


def whole(grid):
    return Mask.from_array(np.ones(grid.shape, dtype=bool), grid)


def places(roi, grid):
    return set(map(tuple, grid.to_world(roi.voxels(grid)).round(3)))


def network_of(data, rois, lag=1):
    run = make_run(data)
    return functional_network(clean(run, None, RAW), run.mask, rois, lag)


@pytest.mark.parametrize("seed", range(5))
def test_spheres_and_boxes_hold_the_voxels_of_a_full_search_on_oblique_grids(seed):
    rng = np.random.default_rng(seed)
    affine = np.eye(4)
    affine[:3, :3] = np.linalg.qr(rng.normal(size=(3, 3)))[0] * [2, -3, 2.5]
    mask = whole(Grid((12, 10, 11), affine))
    centre_mm = rng.choice(mask.world_mm) + rng.uniform(-1, 1, 3)
    offset_mm = mask.world_mm - centre_mm
    for shape, inside in (
        (Sphere(7), np.linalg.norm(offset_mm, axis=1) <= 7),
        (Box((6, 10, 16)), (np.abs(offset_mm) <= [3, 5, 8]).all(axis=1)),
    ):
        expected = set(map(tuple, mask.world_mm[inside].round(3)))
        assert places(Roi("a", centre_mm, shape), mask.grid) == expected


def test_a_cluster_keeps_its_voxels_and_moves_rigidly():
    mask = whole(centred_grid((9, 9, 9)))
    members = (np.random.default_rng(0).random(len(mask)) < 0.3) & (mask.world_mm[:, 0] < 0)
    roi = Roi.from_voxels("cluster", mask.index[members], mask.grid)
    assert places(roi, mask.grid) == set(map(tuple, mask.world_mm[members]))
    moved = roi.moved_to(np.add(roi.centre_mm, [8, 0, 0]))
    assert places(moved, mask.grid) == {(x + 8, y, z) for x, y, z in mask.world_mm[members]}


def test_an_atlas_region_becomes_exactly_its_voxels():
    atlas = shipped_atlas("aal")
    (roi,) = rois_from_atlas(atlas, [41])
    np.testing.assert_array_equal(
        roi.voxels(atlas.labels.grid), np.argwhere(atlas.labels.data == 41)
    )
    assert roi.name == atlas.name(41)


def test_the_starting_sets_name_the_side_that_they_lie_on():
    sets = [starting_rois(name) for name in STARTING_SETS]
    assert [len(rois) for rois in sets] == [14, 8]
    for roi in sum(sets, ()):
        assert roi.name.startswith("Left" if roi.centre_mm[0] < 0 else "Right")


def test_snapping_takes_the_nearest_peak_of_the_asked_sign():
    mask = whole(centred_grid((21, 9, 9), 2))
    bumps = {(-12, 0, 0): 9, (6, 2, 0): 5, (0, -6, 6): -6}
    values = sum(h * np.exp(-np.square(mask.world_mm - at).sum(1) / 18) for at, h in bumps.items())
    statmap, roi = StatMap(values, mask, "map", "z"), Roi("a", (0, 0, 0))
    for threshold, peak_mm in ((3, (6, 2, 0)), (6, (-12, 0, 0)), (-3, (0, -6, 6))):
        assert snap_to_peak(roi, statmap, threshold).centre_mm == peak_mm
    with pytest.raises(InputError, match=r"no peak.*Lower the threshold"):
        snap_to_peak(roi, statmap, 6, within_mm=10)


def test_snapping_to_the_cortex_returns_a_lifted_vertex():
    mesh = cortex()
    roi = Roi("a", mesh.vertices_mm[77] + 0.3 * mesh.normals[77])
    assert snap_to_surface(roi, mesh).centre_mm == pytest.approx(mesh.vertices_mm[77], abs=1e-3)


@pytest.mark.parametrize("n_volumes", [12, 90])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_signal_is_the_first_component_in_percent_with_the_sign_of_the_mean(n_volumes, sign):
    wave = sign * np.sin(np.arange(n_volumes))
    data = noise((3, 3, 3, n_volumes), sd=3) + 20 * wave
    network = network_of(data, [Roi("all", (0, 0, 0), Box((12, 12, 12)))])
    peer = PCA(1).fit(data.reshape(27, -1).T)
    score = peer.transform(data.reshape(27, -1).T)[:, 0]
    assert abs(np.corrcoef(score, network.signals[0])[0, 1]) > 1 - 1e-8
    assert network.share[0] == pytest.approx(peer.explained_variance_ratio_[0], rel=1e-5)
    np.testing.assert_allclose(network.signals[0], 2 * (wave - wave.mean()), atol=0.25)


def test_each_faulty_roi_gets_its_message_and_the_rest_keep_their_links():
    sound = Roi("sound", (-8, 0, 0), Sphere(1))
    rois = [
        sound,
        replace(sound, name="other", centre_mm=(8, 8, 8)),
        Roi("lost", (300, 0, 0)),
        Roi("mixed", (-8, 0, 0), Sphere(9)),
    ]
    data = noise((9, 9, 9, 40))
    network = network_of(data, rois)
    assert network.pearson[0, 1] == pytest.approx(np.corrcoef(data[2, 4, 4], data[6, 6, 6])[0, 1])
    assert network.mean_strength == pytest.approx(network.pearson[[0, 0, 1], [1, 3, 3]].mean())
    assert network.notes[:2] == ((), ())
    assert 'ROI "lost" at (300, 0, 0) mm lies outside the data' in network.notes[2][0]
    assert "explains only" in network.notes[3][0]
    assert '"sound" and "mixed"' in network.warnings[0]


def test_a_lag_too_long_leaves_the_pearson_network():
    network = network_of(noise((5, 5, 5, 20)), [Roi("a", (-8, 0, 0)), Roi("b", (8, 0, 0))], lag=9)
    assert network.granger is None
    assert np.isfinite(network.pearson).all()
    assert "lag 9 needs at least 29" in network.warnings[-1]


def test_an_empty_set_has_an_empty_network():
    assert network_of(noise((3, 3, 3, 30)), [], lag=None).pearson.shape == (0, 0)
