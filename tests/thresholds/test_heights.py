from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, stats

from boldscope.compute.activation.distributions import Null
from boldscope.compute.activation.glm.smoothness import resel_counts
from boldscope.compute.activation.thresholds import ThresholdParameters, threshold_map, with_kind
from boldscope.compute.errors import InputError
from boldscope.compute.io.maps import read_map
from support.maps import make_map

PEERS = {"z": ((), stats.norm()), "t": ((20.0,), stats.t(20)), "F": ((3.0, 40.0), stats.f(3, 40))}
CASES = [(s, t) for s in "zt" for t in ("positive", "negative", "both")] + [("F", "positive")]
RESELS = (1.0, 30.0, 250.0, 600.0)


def mixed_map(stat):
    df, peer = PEERS[stat]
    data = peer.rvs((12, 12, 12), random_state=1)
    data[:3] *= 4
    return make_map(data, stat, df)


@pytest.mark.parametrize(("stat", "tail"), CASES)
@pytest.mark.parametrize("correction", ["none", "fdr", "fwe"])
def test_surviving_voxels_match_scipy(stat, tail, correction):
    statmap, peer = mixed_map(stat), PEERS[stat][1]
    v = statmap.values
    p = {"positive": peer.sf(v), "negative": peer.cdf(v), "both": 2 * peer.sf(abs(v))}[tail]
    adjusted = {"none": p, "fdr": stats.false_discovery_control(p), "fwe": p * len(p)}[correction]
    result = threshold_map(statmap, ThresholdParameters(0.02, correction, tail))
    assert result.n_voxels > 5
    np.testing.assert_array_equal(result.labels > 0, adjusted <= 0.02)
    peak = result.clusters[0].peaks[0].value
    assert result.p_uncorrected(peak) == pytest.approx(p[v == peak][0])


@pytest.mark.parametrize(("stat", "tail"), CASES)
def test_the_fwe_height_has_the_fwe_p_that_was_asked_for(stat, tail):
    statmap = replace(mixed_map(stat), resels=RESELS, n_searched=200_000)
    result = threshold_map(statmap, ThresholdParameters(0.05, "fwe", tail))
    assert result.method == "random field"
    assert result.p_fwe(np.array([result.height, 0.1])) == pytest.approx([0.05, 1], rel=1e-4)


def test_bonferroni_wins_in_a_rough_field_and_is_announced_without_resels():
    parameters = ThresholdParameters(0.05, "fwe")
    rough = threshold_map(replace(mixed_map("z"), resels=(1, 50, 900, 9000)), parameters)
    assert (rough.method, rough.warnings) == ("Bonferroni", ())
    assert rough.height == pytest.approx(stats.norm.isf(0.05 / 12**3))
    assert "Bonferroni" in threshold_map(mixed_map("z"), parameters).warnings[0]


def test_random_field_p_agrees_between_t_z_and_f_where_they_coincide():
    def expected_peaks(null, height):
        return -np.log1p(-null.field_p(height, RESELS))

    u = np.array([4.0, 4.5, 5.5])
    z, t = expected_peaks(Null("z", ()), u), expected_peaks(Null("t", (30,)), u)
    assert expected_peaks(Null("t", (1e7,)), u) == pytest.approx(z, rel=1e-3)
    assert expected_peaks(Null("F", (1, 30)), u**2) == pytest.approx(2 * t)


@pytest.mark.parametrize("k", [0, 3])
def test_random_field_threshold_holds_its_level_in_simulated_fields(k):
    rng, sd = np.random.default_rng(0), 6 / np.sqrt(8 * np.log(2))
    kernel = ndimage.gaussian_filter1d(np.eye(36), sd, mode="wrap")[:16]
    root = np.linalg.cholesky(kernel @ kernel.T / np.sum(kernel[0] ** 2)).astype(np.float32)
    fields = rng.standard_normal((max(k, 1), 1000, 16, 16, 16), dtype=np.float32)
    for _ in range(3):
        fields = np.moveaxis(fields @ root.T, -1, 2)
    null, values = (Null("F", (k, 1e6)), np.mean(fields**2, 0)) if k else (Null("z", ()), fields[0])
    resels = resel_counts(np.ones((16, 16, 16), bool), np.full(3, 6.0))
    exceeded = values.max(axis=(1, 2, 3)) > null.field_height(0.1, resels, 20)
    assert 0.06 < exceeded.mean() < 0.12


def test_fdr_may_let_nothing_through():
    statmap = make_map(np.linspace(-2, 2, 512).reshape(8, 8, 8))
    result = threshold_map(statmap, ThresholdParameters(0.01, "fdr"))
    assert (result.height, result.n_voxels, result.clusters) == (None, 0, ())


def test_correcting_a_thresholded_map_draws_a_warning():
    statmap = make_map(np.linspace(3.1, 6, 512).reshape(8, 8, 8))
    assert "thresholded" in threshold_map(statmap, ThresholdParameters(0.05, "fdr")).warnings[0]


def test_a_map_of_unknown_kind_takes_only_a_fixed_height():
    statmap = replace(mixed_map("z"), stat=None)
    with pytest.raises(InputError, match="--stat"):
        threshold_map(statmap, ThresholdParameters())
    result = threshold_map(statmap, ThresholdParameters(3, "height"))
    assert result.n_voxels == np.sum(statmap.values >= 3)
    assert np.isnan(result.p_uncorrected(4))


def test_the_user_overrules_the_file_with_a_warning():
    told = with_kind(mixed_map("t"), None, "12")
    assert told.df == (12,)
    assert "t(12)" in told.warnings[0]
    assert "t(20)" in told.warnings[0]


@pytest.mark.parametrize(
    ("name", "loose", "strict", "fdr", "fwe"),
    [
        ("auditory/spm_3mm/spmT_0001.nii", 6073, (3008, 53), 2430, (5.186, 1214, 14)),
        ("auditory/spm_2mm/spmT_0002.nii", 17103, (9159, 24), 7409, (5.055, 4067, 6)),
        ("statmaps/group_faces_houses_spmT.nii.gz", 1634, (114, 17), 0, (31.84, 0, 0)),
    ],
)
def test_counts_on_spm_maps(real_data, name, loose, strict, fdr, fwe):
    statmap = read_map(real_data / name)
    settings = ((0.01, "none"), (0.001, "none"), (0.01, "fdr"), (0.05, "fwe"))
    a, b, c, d = (threshold_map(statmap, ThresholdParameters(*s)) for s in settings)
    assert (a.n_voxels, (b.n_voxels, len(b.clusters)), c.n_voxels) == (loose, strict, fdr)
    assert (float(f"{d.height:.4g}"), d.n_voxels, len(d.clusters)) == fwe
    assert d.method == ("random field" if d.n_voxels else "Bonferroni")
