from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

from boldscope.compute.bold import clustering, wavelets, windows
from boldscope.compute.bold.clustering import ClusterParameters, cluster, clustered_series
from boldscope.compute.bold.extraction import ExtractionParameters, extract
from boldscope.compute.errors import InputError
from support.data import make_run, noise

PERIODS = np.array([9, 14, 22, 31])


def same_partition(a, b):
    return len(set(zip(a, b, strict=True))) == len(set(a)) == len(set(b))


@pytest.fixture(scope="module")
def planted():
    """Four slices that oscillate each at its own period, and four of noise alone."""
    data = noise((8, 10, 10, 75), sd=5)
    data[:4] += 30 * np.sin(2 * np.pi * np.arange(75) / PERIODS[:, None, None, None])
    run = make_run(data)
    slice_of = run.mask.index[:, 0]
    return extract(run, ExtractionParameters()), run.mask, np.where(slice_of < 4, slice_of + 1, 0)


def test_every_window_recovers_the_planted_regions(planted):
    signal, mask, truth = planted
    signal = replace(signal, denoised=signal.detrended)  # the MRC's model: Gaussian noise
    result = cluster(signal, mask, ClusterParameters(window_volumes=32))
    assert [window.best_k for window in result.windows] == [4, 4, 4]
    assert all(same_partition(window.labels(), truth) for window in result.windows)

    series = clustered_series(signal, result)
    assert not series[truth == 0].any()
    for region in range(1, 5):
        mean = signal.denoised[truth == region].mean(axis=0)
        np.testing.assert_allclose(series[truth == region] - mean, 0, atol=1e-4)


def test_denoising_may_split_a_region_but_never_mixes_two(planted):
    signal, mask, truth = planted
    for window in cluster(signal, mask, ClusterParameters(window_volumes=32)).windows:
        assert window.best_k in (4, 5)
        assert same_partition(window.labels(4), truth)


def test_any_cut_equals_scipys(planted):
    signal, mask, truth = planted
    window = cluster(signal, mask, ClusterParameters(window_volumes=21)).windows[1]
    points = windows.weighted_coefficients(signal.denoised[truth > 0, window.start : window.stop])
    tree = linkage(points, "ward")
    for k in (1, 2, 37, 399):
        assert same_partition(window.labels(k)[truth > 0], fcluster(tree, k, "maxclust"))
    with pytest.raises(InputError, match="from 1 to 400"):
        window.labels(401)


def test_a_cluster_for_each_voxel_gives_the_signal_back(planted):
    signal, mask, truth = planted
    result = cluster(signal, mask, ClusterParameters(window_volumes=32))
    series = clustered_series(signal, result, dict.fromkeys(range(3), 400))
    np.testing.assert_allclose(series[truth > 0], signal.denoised[truth > 0], atol=1e-5)


def test_a_large_brain_is_first_joined_into_patches(planted, monkeypatch):
    signal, mask, truth = planted
    parameters = ClusterParameters(window_volumes=75)
    exact = cluster(signal, mask, parameters).windows[0]
    monkeypatch.setattr(clustering, "MAX_LEAVES", 150)
    result = cluster(signal, mask, parameters)
    assert same_partition(result.windows[0].labels(), truth)
    np.testing.assert_allclose(result.windows[0].mrc[:4], exact.mrc[:4], rtol=1e-5)
    assert "400 voxels" in result.warnings[0]
    assert "150 patches" in result.warnings[0]


def test_silent_windows_and_single_voxels(planted):
    signal, mask, _ = planted
    denoised = np.zeros_like(signal.denoised)
    denoised[7, :5] = 1
    sparse = replace(signal, denoised=denoised)
    result = cluster(sparse, mask, ClusterParameters(window_volumes=32))
    assert [window.best_k for window in result.windows] == [1, 0, 0]
    assert "2 of 3 windows" in result.warnings[0]
    np.testing.assert_array_equal(clustered_series(sparse, result), denoised)


@pytest.mark.parametrize(("level", "expected"), [(1, 8), (4, 16), (5, 32)])
def test_the_window_spans_the_coarsest_shared_wavelet(level, expected):
    coefficients = np.random.default_rng(0).standard_normal((500, 128))
    coefficients -= coefficients.mean(axis=0)
    coefficients[:, wavelets.bands(128, 6)[level - 1].start] += 0.5
    assert windows.tested_window_volumes(wavelets.inverse(coefficients, 6), 6) == expected


@given(length=st.integers(8, 70), more=st.integers(0, 300))
def test_windows_cover_the_run_overlap_and_fade_to_one(length, more):
    starts = windows.window_starts(length + more, length)
    assert (starts[0], starts[-1]) == (0, more)
    assert all(np.diff(starts) <= 0.75 * length)
    total = np.zeros(length + more)
    for start, weights in zip(starts, windows.cross_fade(starts, length), strict=True):
        total[start : start + length] += weights
    np.testing.assert_allclose(total, 1, rtol=1e-6)
