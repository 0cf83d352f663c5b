import numpy as np
import pytest

from boldscope.compute.atlas import SHIPPED, probabilities_at, shipped_atlas
from boldscope.compute.errors import InputError
from boldscope.compute.grid import Grid, Mask

LANDMARKS = [
    ((40, -52, -18), "aal", "fusiform gyrus"),
    ((40, -52, -18), "gyrus", "temporal occipital fusiform cortex"),
    ((40, -52, -18), "brodmann", "Brodmann area 37"),
    ((40, -52, -18), "lobe", "temporal lobe"),
    ((44, -20, 9), "aal", "Heschl's gyrus"),
    ((44, -20, 9), "gyrus", "Heschl's gyrus"),
    ((38, -22, 60), "aal", "precentral gyrus"),
    ((38, -22, 60), "brodmann", "Brodmann area 4"),
    ((10, -84, 6), "aal", "calcarine cortex"),
    ((10, -84, 6), "brodmann", "Brodmann area 17"),
    ((10, -84, 6), "lobe", "occipital lobe"),
    ((48, -62, 36), "aal", "angular gyrus"),
    ((48, -62, 36), "lobe", "parietal lobe"),
    ((38, 34, 32), "gyrus", "middle frontal gyrus"),
    ((38, 34, 32), "lobe", "frontal lobe"),
    ((38, 34, 32), "hemisphere", "cerebrum"),
    ((26, 2, 0), "aal", "putamen"),
    ((26, 2, 0), "gyrus", "putamen"),
    ((24, -2, -20), "gyrus", "amygdala"),
    ((12, -18, 8), "gyrus", "thalamus"),
    ((30, -66, -44), "hemisphere", "cerebellum"),
]


@pytest.mark.parametrize(("sign", "side"), [(-1, "Left"), (1, "Right")])
@pytest.mark.parametrize(("mni_mm", "key", "name"), LANDMARKS)
def test_landmarks_have_their_names_in_both_hemispheres(sign, side, mni_mm, key, name):
    assert str(shipped_atlas(key).place(np.multiply(mni_mm, [sign, 1, 1]))) == f"{side} {name}"


@pytest.mark.parametrize("sign", [-1, 1])
def test_tissues_lie_where_they_should(sign):
    points = np.array([[12, 12, 10], [26, -10, 34], [6, 6, 14], [0, 90, 0]]) * [sign, 1, 1]
    names = shipped_atlas("tissue").names_at(points)
    assert names == ("Grey matter", "White matter", "Cerebrospinal fluid", "")


@pytest.mark.parametrize(
    ("key", "count"), list(zip(SHIPPED, [5, 17, 3, 113, 82, 116], strict=True))
)
def test_every_label_has_its_own_name_and_lies_on_the_side_that_it_says(key, count):
    atlas = shipped_atlas(key)
    by_x = np.array([np.bincount(plane.ravel(), minlength=256) for plane in atlas.labels.data])
    assert np.flatnonzero(by_x.sum(axis=0))[1:].tolist() == list(atlas.names)
    assert len(set(atlas.names.values())) == count
    x_mm = atlas.labels.grid.to_world(np.outer(np.arange(len(by_x)), [1, 0, 0]))[:, 0]
    for label, name in atlas.names.items():
        if sign := {"Left": -1, "Right": 1}.get(name.split()[0]):
            assert sign * np.average(x_mm, weights=by_x[:, label]) > 0, name


def test_aal_is_not_mirrored():
    # Swapping sides and names together would pass the tests above. AAL's brain is not symmetric:
    # its left calcarine cortex is the larger one, and crosses the midline.
    aal = shipped_atlas("aal")
    assert aal.place(np.array([2, -90, 0])).name == "Left calcarine cortex"


def test_a_point_beside_a_region_is_named_as_near_with_its_distance():
    aal, point = shipped_atlas("aal"), np.array([-72.0, -30, 4])
    index = np.argwhere(aal.labels.data[:20])
    distances_mm = np.linalg.norm(aal.labels.grid.to_world(index) - point, axis=1)
    place = aal.place(point)
    assert place.distance_mm == pytest.approx(distances_mm.min())
    assert place.label == aal.labels.data[tuple(index[distances_mm.argmin()])]
    assert "(near, " in str(place)
    assert str(aal.place(np.array([-500, 0, 0]))) == ""


def test_the_likeliest_region_is_the_one_in_the_gyrus_atlas():
    gyrus = shipped_atlas("gyrus")
    for point in np.random.default_rng(0).uniform(-60, 60, (200, 3)):
        found = probabilities_at(point)
        likeliest = found[0][0] if found and found[0][1] >= 0.25 else ""
        assert likeliest == gyrus.name(gyrus.labels_at(point))
    assert probabilities_at(np.array([500, 0, 0])) == ()


def test_a_matrix_to_mni_carries_the_names_into_a_mirrored_native_space():
    to_mni = np.array([[-1.0, 0, 0, 100], [0, 1, 0, -20], [0, 0, 1, 0], [0, 0, 0, 1]])
    moved = shipped_atlas("aal").moved(to_mni)
    assert moved.place(np.array([126, 22, 0])).name == "Left putamen"


def test_regions_that_a_slab_misses_are_listed():
    affine = np.array([[4.0, 0, 0, -60], [0, 4, 0, -60], [0, 0, 4, 50], [0, 0, 0, 1]])
    slab = Mask.from_array(np.ones((30, 30, 1), bool), Grid((30, 30, 1), affine))
    rows = shipped_atlas("hemisphere").on_mask(slab)
    assert rows.lost == ("Left cerebellum", "Brainstem", "Right cerebellum")
    assert "3 of 5" in rows.warnings[0]


def test_an_unknown_atlas_gets_the_choices():
    with pytest.raises(InputError, match="'brodmann'"):
        shipped_atlas("talairach")
