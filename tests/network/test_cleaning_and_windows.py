import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boldscope.compute.errors import InputError
from boldscope.compute.events import Confounds
from boldscope.compute.network.cleaning import RAW, Cleaning, clean
from boldscope.compute.network.dynamics import Windows, weigh_over_time
from boldscope.compute.network.graph import Labeling
from boldscope.compute.network.neighbours import Neighbours, connect
from boldscope.compute.network.regions import regional_signals
from support.data import make_run, noise
from support.networks import make_signals, random_network


def restored(signals):
    return signals.series * signals.norm[:, None]


def test_cleaning_leaves_the_residuals_of_one_least_squares_fit():
    run = make_run(noise((3, 3, 3, 100)))
    motion = np.random.default_rng(1).standard_normal((100, 2)) * [1e-4, 1e3]
    awkward = np.column_stack([motion, motion[:, 0], np.zeros(100)])
    signals = clean(run, Confounds(awkward, tuple("abcd")), Cleaning(global_signal=True))
    series = run.series.astype(float).T
    cosines = [np.cos(np.pi * k * (np.arange(100) + 0.5) / 100) for k in range(4)]  # 400 s / k
    design = np.column_stack([*cosines, np.arange(100), motion, series.mean(axis=1)])
    residuals = series - design @ np.linalg.lstsq(design, series)[0]
    np.testing.assert_allclose(restored(signals), residuals.T, atol=1e-4)
    assert signals.df == 100 - design.shape[1]


def test_the_band_keeps_only_the_wave_inside_it():
    slow, inside, fast = (np.sin(2 * np.pi * hz * 2 * np.arange(300)) for hz in (0.004, 0.05, 0.2))
    run = make_run((100 + slow + inside + fast).reshape(1, 1, 1, -1))
    signals = clean(run, None, Cleaning(band_hz=(0.01, 0.1)))
    assert np.corrcoef(signals.series[0], inside)[0, 1] > 0.99


def test_raw_series_keep_their_correlations_despite_confounds():
    run = make_run(noise((2, 2, 2, 30)) + np.arange(30))
    series = clean(run, Confounds(run.series[:1].T, ("a",)), RAW).series
    np.testing.assert_allclose(series @ series.T, np.corrcoef(run.series), atol=1e-6)


def test_a_voxel_that_is_only_drift_is_not_left_as_rounding_noise():
    data = noise((2, 1, 1, 40))
    data[0] = 1000 + np.arange(40)
    assert (clean(make_run(data), None, Cleaning()).norm > 0).tolist() == [False, True]


def test_cleaning_that_leaves_nothing_says_how_many_volumes_it_needs():
    confounds = Confounds(np.random.default_rng(0).random((8, 6)), tuple("abcdef"))
    with pytest.raises(InputError, match=r"8 terms from 8 volumes.*at least 10"):
        clean(make_run(noise((2, 2, 2, 8))), confounds, Cleaning())


def test_a_regions_signal_is_its_cleaned_mean_at_its_centroid():
    run = make_run(noise((3, 2, 2, 60)) * np.arange(1, 4).reshape(3, 1, 1, 1))
    labels = np.array([7, 7, 0, 300, 300, 7, 7, 0, 300, 7, 0, 0])
    regions = regional_signals(clean(run, None, Cleaning()), Labeling.from_values(labels))
    means = np.array([run.series[labels == value].mean(axis=0, dtype=float) for value in (7, 300)])
    expected = restored(clean(make_run(means.reshape(2, 1, 1, -1)), None, Cleaning()))
    np.testing.assert_allclose(regions.change(), 100 * expected / means.mean(1)[:, None], atol=1e-4)
    np.testing.assert_allclose(regions.world_mm[1], run.mask.world_mm[labels == 300].mean(axis=0))


def test_windowed_weights_are_the_correlations_of_each_window():
    series = np.random.default_rng(0).standard_normal((12, 50))
    signals = make_signals(series)
    edges = connect(signals, Neighbours(3))
    network = weigh_over_time(edges, signals, Windows(length_s=40, count=4))
    assert network.weight_times_s.tolist() == [19, 39, 59, 79]
    for window, start in enumerate((0, 10, 20, 30)):
        r = np.corrcoef(series[:, start : start + 20])[network.source, network.target]
        np.testing.assert_allclose(network.weights_over_time[:, window], r, atol=1e-6)


@given(st.integers(0, 99), st.sampled_from([1e-3, 0.1, 5]), st.sampled_from([4, 20]))
def test_mesh_weights_solve_each_nodes_ridge_regression(seed, ridge, length):
    series = np.random.default_rng(seed).standard_normal((30, 40))
    windows = Windows("mesh", 2 * length, 2, ridge)
    network = weigh_over_time(random_network(seed), make_signals(series), windows)
    for part, weights in (
        (series, network.weight),
        (series[:, -length:], network.weights_over_time[:, 1]),
    ):
        unit = (part - part.mean(1)[:, None]) / (part.std(1)[:, None] * np.sqrt(part.shape[1]))
        for node in np.unique(network.source):
            x = unit[network.target[network.source == node]].T
            stacked = np.vstack([x, np.sqrt(ridge) * np.eye(x.shape[1])])
            expected = np.linalg.lstsq(stacked, np.pad(unit[node], (0, x.shape[1])))[0]
            np.testing.assert_allclose(weights[network.source == node], expected, atol=1e-4)


@given(st.integers(3, 2000), st.sampled_from([0.7, 2, 7]))
def test_default_windows_cover_any_run_without_gaps(n_volumes, tr_s):
    starts, length = Windows().place(n_volumes, tr_s)
    assert (starts[0], starts[-1] + length) == (0, n_volumes)
    assert (np.diff(starts) <= length).all()


def test_a_window_longer_than_the_run_is_refused_with_the_range():
    with pytest.raises(InputError, match="from 6 to 100 s"):
        Windows(length_s=300).place(50, 2)
