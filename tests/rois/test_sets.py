import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.rois.library import RoiLibrary
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.sets import MNI, RoiSet
from boldscope.compute.rois.shapes import Box, Sphere
from boldscope.compute.space import Space
from boldscope.compute.study.documents import ConflictError
from support.data import centred_grid

SAMPLE = Path(__file__).parent / "samples" / "version-1.json"
TWO = RoiSet.of([Roi("a", (1, 2, 3)), Roi("b", (-10, 0, 0), Box())], MNI)


def move(name, x, subject=None):
    return lambda rois: rois.moved(name, (x, 0, 0), subject, MNI)


def test_an_adjustment_is_one_subjects_and_outlasts_changes_to_the_group():
    rois = move("a", 7)(move("a", 5, "sub-01")(TWO))
    bigger = replace(rois.roi("a", None, MNI), name="c", shape=Sphere(9))
    rois = rois.changed("a", bigger, None, MNI)
    own, other = (rois.roi("c", subject, MNI) for subject in ("sub-01", "sub-02"))
    assert (own.centre_mm, own.shape, other.centre_mm) == ((5, 0, 0), Sphere(9), (7, 0, 0))
    assert rois.adjusted("sub-01") == ("c",)
    assert rois.reset("c", "sub-01").roi("c", "sub-01", MNI) == other


def test_a_matrix_carries_rois_to_a_native_run_and_edits_back():
    to_mni = np.array([[0, 1.1, 0, 10], [-1, 0, 0, 0], [0, 0, 1, -5], [0, 0, 0, 1]])
    native = Space(to_mni, "by matrix")
    shown = TWO.roi("a", "s", native)
    assert shown.centre_mm == pytest.approx((-2, -9 / 1.1, 8))
    assert TWO.changed("a", replace(shown, show=False), "s", native).adjusted("s") == ()
    assert TWO.moved("a", (0, 0, 0), "s", native).roi("a", "s", MNI).centre_mm == (10, 0, -5)


def test_a_set_is_never_drawn_in_a_space_that_it_does_not_fit():
    native = Space(None, "not MNI: scanner")
    with pytest.raises(InputError, match=r"is in MNI space.*--to-mni"):
        TWO.rois("s", native)
    with pytest.raises(InputError, match="own space"):
        RoiSet.of([Roi("a", (0, 0, 0))], native).rois("s", MNI)


def test_names_stay_distinct():
    assert TWO.added([Roi("a", (0, 0, 0))] * 2, MNI).names == ("a", "b", "a (2)", "a (3)")
    with pytest.raises(InputError, match='"b" already'):
        TWO.changed("a", Roi("b", (0, 0, 0)), None, MNI)


def test_undo_and_redo_retrace_random_edits_across_restarts(tmp_path):
    rng = random.Random(0)
    saved = RoiLibrary(tmp_path).create("set", TWO)
    blob = Roi.from_voxels("blob", np.array([[0, 0, 0], [1, 2, 0]]), centred_grid((4, 4, 4)))
    states, at = [TWO], 0
    for step in range(60):
        library, action = RoiLibrary(tmp_path), rng.choice("eeuur")
        if action == "u" and at > 0:
            saved, at = library.undo("set", saved.revision), at - 1
        elif action == "r" and at + 1 < len(states):
            saved, at = library.redo("set", saved.revision), at + 1
        else:
            name = rng.choice(saved.rois.names)
            changes = [
                move(name, step + 50, rng.choice([None, "s"])),
                lambda s: s.added([blob], MNI),
            ]
            changes += [lambda s, name=name: s.removed(name)] * (len(saved.rois.names) > 1)
            change = rng.choice(changes)
            states[at + 1 :], at = [change(states[at])], at + 1
            saved = library.edit("set", saved.revision, "Edit", change)
        reopened = RoiLibrary(tmp_path).open("set")
        assert reopened == saved
        assert (reopened.rois, reopened.previous) == (states[at], states[max(at - 1, 0)])


def test_of_editors_who_saw_one_revision_one_wins_and_the_rest_are_told_who(tmp_path):
    revision = RoiLibrary(tmp_path).create("set", TWO).revision

    def attempt(x):
        try:
            return RoiLibrary(tmp_path).edit("set", revision, "Move", move("a", x), f"editor {x}")
        except ConflictError as error:
            return str(error)

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(attempt, range(4)))
    (won,) = (outcome for outcome in outcomes if not isinstance(outcome, str))
    assert RoiLibrary(tmp_path).open("set") == won
    assert sum(f"changed by {won.author}" in o for o in outcomes if isinstance(o, str)) == 3
    with pytest.raises(ConflictError):
        RoiLibrary(tmp_path).undo("set", revision)


@pytest.fixture
def sample(tmp_path):
    (tmp_path / "roi-sets").mkdir()
    return Path(shutil.copy(SAMPLE, tmp_path / "roi-sets"))


def test_a_set_saved_in_version_1_opens_with_its_history(sample, tmp_path):
    library = RoiLibrary(tmp_path)
    saved = library.open("version-1")
    sphere, box, image = saved.rois.rois("sub-01", MNI)
    assert (sphere.centre_mm, sphere.shape) == ((-42, 5, 27), Sphere(6))
    assert box.shape == Box((8, 10, 12))
    assert image.voxels(centred_grid((4, 4, 4))).tolist() == [[0, 0, 0], [1, 2, 0]]
    assert saved.previous.roi("sphere", "sub-01", MNI).centre_mm == (-44, 4, 26)
    assert library.redo("version-1", saved.revision).rois.names == ("sphere", "image")


def slots(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from slots(tree[key])


def test_a_damaged_set_opens_or_is_refused_and_is_left_as_it_was(sample, tmp_path):
    rng, library, refused = random.Random(0), RoiLibrary(tmp_path), 0
    junk = [None, -1, 99, 1e308, float("nan"), float("inf"), "", "x", [], [[]], {}, True]
    for _ in range(300):
        tree = json.loads(SAMPLE.read_text())
        parent, key = rng.choice(list(slots(tree)))
        parent[key] = rng.choice(junk)
        sample.write_text(json.dumps(tree))
        try:
            saved = library.open("version-1")
            for roi in saved.rois.rois("sub-01", MNI) + saved.previous.rois("sub-01", MNI):
                roi.voxels(centred_grid((4, 4, 4)))
        except InputError:
            refused += 1
        assert sample.read_text() == json.dumps(tree)
    assert refused > 150
