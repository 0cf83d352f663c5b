from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation

from boldscope.compute.activation.projections import PLANES, project
from boldscope.compute.activation.thresholds import ThresholdParameters, threshold_map
from boldscope.compute.grid import Grid
from support.data import centred_grid
from support.maps import make_map, smooth_field


@given(
    st.integers(0, 999), st.sampled_from([6, 18, 26]), st.integers(0, 6), st.sampled_from([1, 9])
)
def test_clusters_match_scipy_for_each_sign(seed, connectivity, extent, slices):
    data = smooth_field((11, 10, slices), seed, 0.5)
    statmap = make_map(data)
    result = threshold_map(
        statmap, ThresholdParameters(1.2, "height", "both", extent, connectivity)
    )
    structure = ndimage.generate_binary_structure(3, {6: 1, 18: 2, 26: 3}[connectivity])
    expected = []
    for side in (data >= 1.2, data <= -1.2):
        labels, count = ndimage.label(side, structure)
        expected += [labels == k + 1 for k in range(count) if np.sum(labels == k + 1) >= extent]
    expected.sort(key=lambda inside: -np.abs(data[inside]).max())
    found = statmap.mask.put(result.labels)
    for cluster, inside in zip(result.clusters, expected, strict=True):
        np.testing.assert_array_equal(found == cluster.label, inside)
        assert cluster.volume_mm3 == pytest.approx(64 * inside.sum())
        assert abs(cluster.peaks[0].value) == np.abs(data[inside]).max()


def test_peaks_are_the_three_strongest_local_maxima_8_mm_apart():
    data = np.ones((30, 3, 3))
    data[[2, 5, 12, 20, 27], 1, 1] = 9, 8, 5, 7, 4  # the 8 lies 6 mm from the 9
    statmap = make_map(data, grid=centred_grid(data.shape, 2.0))
    (cluster,) = threshold_map(statmap, ThresholdParameters(0.5, "height")).clusters
    assert [(p.value, p.world_mm[0]) for p in cluster.peaks] == [(9, -25), (7, 11), (5, -5)]


def test_clusters_do_not_depend_on_how_the_file_is_stored():
    data, grid = smooth_field((14, 12, 10)), centred_grid((14, 12, 10))
    turn = np.array([[0, 0, -1, 13], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    turned = make_map(data[::-1].transpose(1, 2, 0), grid=Grid((12, 10, 14), grid.affine @ turn))
    first, second = (threshold_map(m, ThresholdParameters(0.2)) for m in (make_map(data), turned))
    assert first.clusters == second.clusters
    pairs = [pair for c in first.clusters for pair in combinations(c.peaks, 2)]
    assert min(np.linalg.norm(np.subtract(a.world_mm, b.world_mm)) for a, b in pairs) > 8


def tilted_grid(shape, degrees, x_mm=3.0):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix() * [x_mm, 2, 4]
    affine[:3, 3] = -17, 5, -9
    return Grid(shape, affine)


@given(st.tuples(*[st.sampled_from([0, 7, 31, 90])] * 3), st.sampled_from([-3.0, 3.0]))
def test_mips_match_a_plain_loop(degrees, x_mm):
    statmap = make_map(smooth_field((7, 8, 6)), grid=tilted_grid((7, 8, 6), degrees, x_mm))
    kept = np.abs(statmap.values) > 0.8
    values, world_mm = statmap.values[kept], statmap.mask.world_mm[kept]
    for plane, mip in project(values, world_mm, statmap.mask.grid).items():
        across, up, through = PLANES[plane]
        expected, depth_mm = np.full((2, *mip.values.shape), np.nan)
        for value, point in zip(values, world_mm, strict=True):
            column, row = np.rint((point[[across, up]] - mip.origin_mm) / mip.step_mm).astype(int)
            if not abs(expected[row, column]) >= abs(value):
                expected[row, column], depth_mm[row, column] = value, point[through]
        np.testing.assert_array_equal(mip.values, expected)
        np.testing.assert_allclose(mip.depth_mm, depth_mm, atol=1e-4)


def test_an_upright_mip_is_the_maximum_along_an_axis():
    data = np.abs(smooth_field((7, 8, 6)))
    statmap = make_map(data[::-1], grid=tilted_grid(data.shape, (0, 0, 0), -3.0))
    mips = project(statmap.values, statmap.mask.world_mm, statmap.mask.grid)
    for axis, plane in enumerate(("sagittal", "coronal", "axial")):
        np.testing.assert_array_equal(mips[plane].values, data.max(axis).T)
    assert mips["axial"].origin_mm == (-35, 5)


@pytest.mark.parametrize("degrees", [(20, 0, 0), (0, 0, 45), (10, 25, 40)])
def test_an_oblique_solid_projects_without_holes(degrees):
    statmap = make_map(np.ones((16, 20, 12)), grid=tilted_grid((16, 20, 12), degrees))
    for mip in project(statmap.values, statmap.mask.world_mm, statmap.mask.grid).values():
        drawn = np.isfinite(mip.values)
        np.testing.assert_array_equal(ndimage.binary_fill_holes(drawn), drawn)


def test_no_voxels_give_empty_mips():
    mips = project(np.empty(0), np.empty((0, 3)), centred_grid((4, 5, 6)))
    assert mips["axial"].values.shape == (5, 4)
    assert np.isnan(mips["axial"].values).all()
