import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests

from boldscope.compute.errors import InputError
from boldscope.compute.network.cleaning import RAW, Cleaning, clean
from boldscope.compute.rois.granger import doubt_filtering, granger
from boldscope.compute.rois.network import functional_network
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.shapes import Sphere
from support.data import make_run


def autoregressive(n_signals, n_volumes, seed=0, rho=0.5):
    white = np.random.default_rng(seed).standard_normal((n_signals, n_volumes))
    return signal.lfilter([1], [1, -rho], white)


@pytest.mark.parametrize(("lag", "n_volumes"), [(1, 200), (2, 8), (3, 61), (6, 150)])
@pytest.mark.parametrize("smooth", [False, True])
def test_f_p_and_magnitude_match_statsmodels(lag, n_volumes, smooth):
    series = autoregressive(3, n_volumes, lag)
    series[1, 1:] += 0.6 * series[0, :-1]
    if smooth:
        series = signal.lfilter(*signal.butter(3, 0.15), series)
    series = series * [[1], [50], [0.1]] + [[100], [0], [-3]]
    found = granger(series, lag)
    for source, target in np.argwhere(~np.eye(3, dtype=bool)):
        tests, (restricted, full, _) = grangercausalitytests(series[[target, source]].T, [lag])[lag]
        f, p, df, _ = tests["ssr_ftest"]
        ours = [values[source, target] for values in (found.f, found.p, found.magnitude)]
        np.testing.assert_allclose(ours, [f, p, np.log(restricted.ssr / full.ssr)], rtol=1e-6)
        assert found.df == (lag, df)


@pytest.mark.parametrize("lag", [1, 2, 5])
def test_bic_matches_statsmodels_and_finds_the_planted_lag(lag):
    series = autoregressive(2, 300, lag)
    series[1, lag:] += 0.8 * signal.lfilter([1], [1, -0.5], series[0])[:-lag]
    found = granger(series)
    np.testing.assert_allclose(found.bic, VAR(series.T).select_order(8).ics["bic"][1:], atol=1e-8)
    assert found.lag == lag


@pytest.mark.parametrize("lag", [None, 3])
def test_independent_series_give_false_links_at_the_nominal_rate(lag):
    found = granger(autoregressive(150, 250), lag)
    edges = ~np.eye(150, dtype=bool)
    assert np.mean(found.p[edges] < 0.05) == pytest.approx(0.05, abs=0.006)
    assert np.mean(found.p[edges] < 0.01) == pytest.approx(0.01, abs=0.003)
    np.testing.assert_allclose(found.q[edges], stats.false_discovery_control(found.p[edges]))


@pytest.mark.parametrize("lag", [None, 2])
def test_missing_constant_and_repeated_signals_spoil_no_other_pair(lag):
    sound = autoregressive(2, 90)
    found = granger(np.vstack([sound, 3 * sound[0], np.full(90, np.nan), np.ones(90)]), lag)
    np.testing.assert_allclose(found.f[:2, :2], granger(sound, lag).f)
    assert np.isnan(found.f[[0, 2], [2, 0]]).all()
    assert np.isnan(found.f[3:]).all()
    assert np.isnan(found.f[:, 3:]).all()


def test_low_pass_filtering_fakes_links_and_is_noticed():
    series = autoregressive(20, 250, rho=0.9)
    filtered = signal.filtfilt(*signal.butter(2, 0.4), series)
    assert np.mean(granger(filtered).p < 0.05) > 2 * 0.05
    assert "low-pass filtered" in doubt_filtering(filtered, "run")[0]
    assert doubt_filtering(series, "run") == ()


@pytest.mark.parametrize(
    ("rho", "cleaning", "liberal"),
    [(0, Cleaning(), False), (0.7, RAW, False), (0.7, Cleaning(), True)],
)
def test_a_network_warns_when_cleaning_has_made_the_test_liberal(rho, cleaning, liberal):
    run = make_run(1000 + autoregressive(100, 250, rho=rho)[:, None, None])
    rois = [Roi(str(at), tuple(centre), Sphere(1)) for at, centre in enumerate(run.mask.world_mm)]
    network = functional_network(clean(run, None, cleaning), run.mask, rois)
    assert (np.sum(network.granger.p < 0.05) / 9900 > 0.06) == liberal
    assert any("p-values are too small" in warning for warning in network.warnings) == liberal


def test_a_run_too_short_for_the_lag_names_the_longest_that_fits():
    with pytest.raises(InputError, match=r"has 10 volumes.*lag 3 needs at least 11.*at most 2"):
        granger(autoregressive(2, 10), 3)
