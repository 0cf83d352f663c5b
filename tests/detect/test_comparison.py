import numpy as np
import pytest
from scipy.spatial import distance

from boldscope.compute.activation.comparison import Finding, compare_findings, compare_regions
from boldscope.compute.activation.thresholds import ThresholdParameters, threshold_map
from boldscope.compute.errors import InputError
from boldscope.compute.grid import Grid
from support.data import centred_grid
from support.maps import make_map, smooth_field


def finding(data, grid=None):
    return Finding.of(threshold_map(make_map(data, grid=grid), ThresholdParameters(0.5, "height")))


def test_dice_matches_scipy_for_every_pair():
    findings = [finding(smooth_field((9, 8, 7), seed)) for seed in range(3)]
    overlap = compare_findings(findings)
    for pair in overlap.agreements:
        a, b = findings[pair.first].active, findings[pair.second].active
        assert pair.dice == pytest.approx(1 - distance.dice(a, b))
        assert pair.only_first_mm3 == pytest.approx(64 * np.sum(a & ~b))
    expected = sum(2**k * found.active for k, found in enumerate(findings))
    np.testing.assert_array_equal(overlap.membership, expected)


def test_one_map_agrees_with_itself_on_a_finer_mirrored_grid():
    data = smooth_field((6, 5, 4))
    fine = Grid((12, 10, 8), np.diag([-1, 1, 1, 1]) @ centred_grid((12, 10, 8), 2.0).affine)
    mirrored = finding(np.kron(data[::-1], np.ones((2, 2, 2))), fine)
    assert compare_findings([finding(data), mirrored]).agreements[0].dice == 1


def test_regions_list_who_found_and_who_missed_them():
    both, left = np.zeros((2, 10, 4, 4))
    both[:2] = both[8:] = left[:2] = 1
    overlap = compare_findings([finding(both), finding(left)])
    labels = 1 + (overlap.mask.world_mm[:, 0] > 0)
    disputed, agreed = compare_regions(overlap, labels, {1: "Left", 2: "Right"})
    assert (disputed.name, disputed.found_by, disputed.missed_by) == ("Right", (0,), (1,))
    assert disputed.volumes_mm3 == pytest.approx((32 * 64, 0))
    assert disputed.where_mm[0] >= 14
    assert (agreed.found_by, agreed.missed_by) == ((0, 1), ())


def test_what_a_slab_never_searched_is_not_held_against_it():
    overlap = compare_findings([finding(np.ones((4, 4, 9))), finding(np.ones((4, 4, 1)))])
    assert overlap.agreements[0].dice == 1
    assert "outside the other's mask" in overlap.warnings[0]
    (top,) = compare_regions(overlap, (overlap.mask.world_mm[:, 2] > 6) * 1, {1: "Top"})
    assert top.missed_by == ()


def test_empty_maps_have_no_dice_and_one_map_is_refused():
    empty = finding(np.zeros((3, 3, 3)))
    assert np.isnan(compare_findings([empty, empty]).agreements[0].dice)
    with pytest.raises(InputError, match="two or three"):
        compare_findings([empty])
