import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from boldscope.compute.activation.warping.analysis import align_voxel, warp_run
from boldscope.compute.activation.warping.distances import warp_distances
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.activation.warping.path import warp_path
from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.errors import InputError
from support.data import make_events, make_run, noise

TIMES_S = 2.0 * np.arange(160)
BLOCKS = make_events(16, task=np.arange(14, 300, 40))
TRIALS = make_events(task=[9, 22, 41, 50, 77, 95, 118, 131, 160, 171, 199, 222, 240, 263, 280])


def warp(run, events=BLOCKS, **settings):
    return warp_run(run, events, None, WarpingParameters(n_surrogates=10_000, **settings))


def plain_distance(series, reference, band):
    best = {(-1, -1): (0.0, 0)}
    for i, a in enumerate(series):
        for j, b in enumerate(reference):
            if abs(i - j) <= band:
                before = [(i - 1, j - 1), (i, j - 1), (i - 1, j)]
                cost, length = min((best[c] for c in before if c in best), key=lambda c: c[0])
                best[i, j] = cost + abs(a - b), length + 1
    return best[i, j][0] / best[i, j][1]


@given(st.integers(0, 999), st.integers(2, 27), st.integers(1, 27), st.sampled_from([1, 64, 67]))
def test_distances_and_paths_match_a_plain_dynamic_program(seed, n, band, n_rows):
    # Eighths add up exactly, so ties occur and must be broken alike.
    reference, *rows = np.random.default_rng(seed).integers(-16, 16, (n_rows + 1, n)) / 8
    distances = warp_distances(np.array(rows), reference, band)
    assert distances == pytest.approx([plain_distance(r, reference, band) for r in rows], rel=1e-5)
    i, j = warp_path(rows[-1], reference, band).T
    assert np.abs(rows[-1][i] - reference[j]).mean() == pytest.approx(distances[-1], rel=1e-5)
    assert (i[0], j[0], i[-1], j[-1]) == (0, 0, n - 1, n - 1)
    assert np.abs(i - j).max() <= band


@pytest.mark.parametrize("events", [BLOCKS, TRIALS], ids=["blocks", "trials"])
@pytest.mark.parametrize("first_volume", [0, 150])
def test_one_null_voxel_in_twenty_passes_whatever_its_autocorrelation(events, first_volume):
    white = noise((3, 40, 50, 160), baseline=0)
    data = np.stack(
        [signal.lfilter([1], [1, -r], w) for r, w in zip((0, 0.3, 0.6), white, strict=True)]
    )
    data += 1000 + np.linspace(0, 30, 160)
    data[..., 0] += first_volume
    result = warp(make_run(data), events)
    rates = (result.statmap.mask.put(result.p) < 0.05).mean(axis=(1, 2))
    assert ((rates > 0.03) & (rates < 0.07)).all(), rates
    assert result.preparation.spike_volumes == ((0,) if first_volume else ())


@pytest.mark.parametrize("slices", [1, 3])
def test_latencies_give_back_planted_delays(slices):
    data, delays_s = noise((12, 20, slices, 160), sd=4), (-2, 0, 3)
    for x, delay_s in enumerate(delays_s):
        data[x] += 20 * predicted_response(BLOCKS.conditions[0], TIMES_S - delay_s)
    run = make_run(data)
    result = warp(run)
    latency_s = run.mask.put(np.where(result.p < 0.001, result.latency_s, np.nan))
    assert np.median(latency_s[:3], axis=(1, 2)) == pytest.approx(delays_s, abs=0.3)
    assert np.isnan(latency_s[3:]).mean() > 0.98
    late = align_voxel(run, result, int(run.mask.rows.data[2, 0, 0]))
    i, j = late.path.T
    assert np.abs(late.series[i] - late.reference[j]).mean() == pytest.approx(late.distance, 1e-4)
    assert np.mean(i - j) > 0.5
    assert result.histogram.voxels.sum() == pytest.approx(1)


def test_seeds_give_back_a_planted_gamma_variate():
    since_s = np.maximum(TIMES_S[:, None] - TRIALS.conditions[0].onsets_s, 0)
    data = noise((10, 10, 2, 160), sd=4)
    data[0] += 20 * ((since_s / 8) ** 7 * np.exp(7 - 7 * since_s / 8)).sum(axis=1)
    run = make_run(data)
    result = warp(run, TRIALS, seeds_mm=tuple(map(tuple, run.mask.world_mm[:10])))
    assert result.seed_fit.peak_s == pytest.approx(8, abs=0.4)
    assert result.seed_fit.explained > 0.9
    assert np.median(result.latency_s[10:20]) == pytest.approx(0, abs=0.4)
    assert (result.p[10:20] < 0.001).all()


def test_the_band_is_in_seconds_and_a_free_path_is_never_dearer_but_draws_a_warning():
    assert [WarpingParameters().band_volumes(tr_s, 99) for tr_s in (0.72, 2, 7, 20)] == [8, 3, 1, 1]
    run = make_run(noise((6, 6, 1, 160)))
    banded, free = warp(run), warp(run, band_s=None)
    assert free.distance.mean() < banded.distance.mean()
    assert "noise imitate" in free.warnings[0]


@pytest.mark.parametrize(
    ("n_volumes", "settings", "said"),
    [
        (12, {}, "at least 13"),
        (160, {"condition": "rest"}, 'Choose from "task"'),
        (160, {"seeds_mm": ((900, 0, 0),)}, "outside the brain"),
    ],
)
def test_what_cannot_be_warped_is_refused(n_volumes, settings, said):
    with pytest.raises(InputError, match=said):
        warp(make_run(noise((4, 4, 1, n_volumes))), **settings)


def test_a_very_short_run_of_a_few_voxels_works():
    events, data = make_events(8, task=[2]), noise((2, 2, 1, 15), sd=2)
    data[0, 0, 0] += 30 * predicted_response(events.conditions[0], TIMES_S[:15])
    result = warp(make_run(data), events)
    assert result.p.argmin() == result.distance.argmin() == 0
