import numpy as np
import pandas as pd
import pytest

from boldscope.compute.fibres.index import build_index, count_between
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.fibres.survey import survey
from boldscope.compute.fibres.tracemap import SAMPLES, bundle_map
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import Box, Sphere
from support.data import centred_grid
from support.fibres import fibres_near, save_tracts, simulated_bundles

LINES = simulated_bundles(1500, n_points=7)


@pytest.fixture(scope="module")
def index():
    return build_index(LINES)


def plain_trace_map(lines):
    directions = []
    for line in lines:
        along_mm = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
        steps_mm = np.arange(int(along_mm[-1]) + 1)
        even = np.column_stack([np.interp(steps_mm, along_mm, axis) for axis in line.T])
        for start in range(0, max(len(even) - 16, 1), 8):
            segment = even[start : start + 17]
            axis = np.linalg.svd(segment - segment.mean(axis=0))[2][0]
            directions.append(axis * np.sign(axis @ (segment[-1] - segment[0])))
    return (np.linalg.norm(np.array(directions)[:, None] - SAMPLES, axis=2) <= 0.3).mean(axis=0)


def test_spheres_find_the_fibres_that_a_full_search_finds(index):
    rng, total = np.random.default_rng(0), 0
    for centre_mm, radius_mm in zip(
        rng.normal(0, 25, (60, 3)), rng.uniform(0.5, 15, 60), strict=True
    ):
        expected = fibres_near(LINES, centre_mm, radius_mm + 1e-4)
        np.testing.assert_array_equal(
            index.through(Roi("a", centre_mm, Sphere(radius_mm))), expected
        )
        total += len(expected)
    assert total > 1000


def test_boxes_and_images_find_the_fibres_that_dense_sampling_finds(index):
    corners = LINES.points_mm.reshape(-1, 7, 1, 3)
    dense = corners[:, :-1] + np.linspace(0, 1, 100)[:, None] * np.diff(corners, axis=1)
    outside_mm = (np.abs(dense) - [4, 8, 12]).max(axis=-1).min(axis=(1, 2))
    block = np.argwhere(np.ones((2, 4, 6)))
    for roi in (
        Roi("box", (0, 0, 0), Box((8, 16, 24))),
        Roi.from_voxels("image", block, centred_grid((2, 4, 6))),
    ):
        found = set(index.through(roi))
        assert set() < set(np.flatnonzero(outside_mm < -0.3)) <= found
        assert found <= set(np.flatnonzero(outside_mm < 0.3))


def test_counts_are_the_sizes_of_intersections(index):
    bundles = [index.through(Roi("a", (x, 0, 0), Sphere(10))) for x in (-15, 0, 15, 500)]
    expected = [[len(set(a) & set(b)) for b in bundles] for a in bundles]
    assert count_between(bundles, len(LINES)).tolist() == expected


def test_trace_maps_match_a_plain_loop(index):
    roi = Roi("a", LINES.line(0)[0])
    fibres = index.through(roi)
    lines = [LINES.line(fibre).astype(float) for fibre in fibres]
    outward = [min(a, a[::-1], key=lambda b: np.linalg.norm(b[0] - roi.centre_mm)) for a in lines]
    np.testing.assert_allclose(index.trace_map(roi).density, plain_trace_map(outward))
    both = plain_trace_map(lines + [line[::-1] for line in lines])
    np.testing.assert_allclose(bundle_map(LINES.take(fibres)).density, both)


def test_a_survey_equals_a_query_at_each_place(index):
    field = survey(index, (3, -2, 1), 6.0, 2.0, 2)
    for at in np.ndindex(5, 5, 5):
        one = index.trace_map(Roi("a", 2 * np.array(at) + [-1, -6, -3]))
        assert field.n_fibres[at] == one.n_fibres
        np.testing.assert_allclose(field.density[at], one.density, atol=1e-6)


def test_drawn_fibres_keep_their_ends_and_take_the_colour_of_their_direction():
    lines = Streamlines.from_lines([np.outer(-np.arange(100), axis) for axis in np.eye(3)])
    drawn = lines.for_drawing(np.arange(3), most_points=4)
    np.testing.assert_array_equal(drawn.ends_mm(), lines.ends_mm())
    np.testing.assert_array_equal(drawn.direction_colours(), np.repeat(255 * np.eye(3), 4, axis=0))
    assert len(LINES.for_drawing(np.arange(1500), most=40)) == 40


def test_the_command_tells_files_of_one_name_apart(boldscope, tmp_path):
    for folder, seed in (("a", 0), ("b", 0), ("c", 1)):
        (tmp_path / folder).mkdir()
        save_tracts(tmp_path / folder / "AF.tck", simulated_bundles(30, 1, seed=seed))
    assert boldscope("tracemap", *(tmp_path / f for f in "abc"), "--out", tmp_path).status == 0
    distances = pd.read_table(tmp_path / "distances.tsv", index_col=0)
    assert list(distances) == list(distances.index) == ["a/AF", "b/AF", "c/AF"]
    assert distances.loc["a/AF", "b/AF"] == 0 < distances.loc["a/AF", "c/AF"]


def test_each_real_bundle_is_nearest_the_same_bundle_of_another(boldscope, real_data, tmp_path):
    files = sorted(real_data.glob("tracts/dipy_5subj/*/*.trk"))
    assert boldscope("tracemap", *files, "--out", tmp_path).status == 0
    distances = pd.read_table(tmp_path / "distances.tsv", index_col=0) + np.diag([np.inf] * 15)
    assert sum(a.split("/")[1] == b.split("/")[1] for a, b in distances.idxmin().items()) == 15
