"""However a run is stored, reading and every analysis give one result in the world."""

import itertools
from functools import cache

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from boldscope.compute.io.images import open_image
from boldscope.compute.io.runs import read_run
from support.data import noise, save_nifti
from support.studies import put

ORIENTATIONS = [
    np.column_stack([axes, signs])
    for axes in itertools.permutations(range(3))
    for signs in itertools.product((1, -1), repeat=3)
]
UPRIGHT = nib.affines.from_matvec(np.diag([3.0, 4, 5]), [-11, -9, -7])
TILT = nib.affines.from_matvec(Rotation.from_euler("xyz", [14, -9, 21], degrees=True).as_matrix())


@cache
def planted(n_slices=4, n_volumes=61):
    data = noise((7, 6, n_slices, n_volumes), sd=3)
    data[4:, 1:4, :3] += 50 * np.exp(-(((np.arange(n_volumes) - 26) / 5) ** 2)).astype(np.float32)
    return data


def stored(path, orientation, world, data=None):
    image = nib.Nifti1Image(planted() if data is None else data, world @ UPRIGHT)
    image = image.as_reoriented(orientation)
    return save_nifti(path, np.asarray(image.dataobj), image.affine, code=1)


@pytest.mark.parametrize("world", [np.eye(4), TILT], ids=["upright", "oblique"])
def test_all_48_orientations_are_read_as_the_same_rows(tmp_path, world):
    expected_mm = nib.affines.apply_affine(world @ UPRIGHT, np.argwhere(np.ones((7, 6, 4))))
    for orientation in ORIENTATIONS:
        run = read_run(open_image(stored(tmp_path / "a.nii", orientation, world)), 2.0)
        np.testing.assert_array_equal(run.series, planted().reshape(-1, 61))
        np.testing.assert_allclose(run.mask.world_mm, expected_mm, atol=1e-4)


# A command's options, the images and the table that it writes, and the table's columns to compare.
COMMANDS = {
    "bold": ([], ["bold", "clustered"], None, []),
    "glm": (["--contrast", "go", "--smoothing", 6], ["stat"], None, []),
    "detect": ([], ["components"], "components", ["start_s", "n_voxels", *"xyz"]),
    "dtw": (["--surrogates", 2000], ["distance", "p"], None, []),
    "network": (["--neighbours", 3], [], "edges", ["source", "target", "weight"]),
    "roi": (["--lag", 1], [], "signals", ["a", "b"]),
    "threshold": (["--alpha", 0.01, "--stat", "z"], ["thresholded"], "clusters", [*"xyz"]),
}


@pytest.fixture
def analyse(boldscope, tmp_path):
    """Run a command, and give its results in the upright world."""
    events = put(tmp_path / "e.tsv", "onset\tduration\ttrial_type\n40\t14\tgo\n")

    def run(command, orientation, world, data=None):
        options, images, table, columns = COMMANDS[command]
        data = planted() if data is None else data
        if command == "threshold":
            data = (data[..., 26] - 1000) / 3
        else:
            options = [*options, "--events", events]
        if command == "roi":
            centres = nib.affines.apply_affine(world @ UPRIGHT, [[5, 2, 0], [1, 4, 0]])
            rois = pd.DataFrame(centres, columns=[*"xyz"]).assign(name=[*"ab"], radius_mm=5.5)
            options += ["--rois", put(tmp_path / "rois.csv", rois.to_csv(index=False))]
        out = tmp_path / str(len(list(tmp_path.iterdir())))
        path = stored(out.with_suffix(".nii"), orientation, world, data)
        outcome = boldscope(command, path, *options, "--out", out)
        assert outcome.status == 0, outcome.err
        written = [nib.load(out / f"{name}.nii.gz") for name in images]
        for image in written:
            np.testing.assert_allclose(image.affine, nib.load(path).affine, atol=1e-4)
        results = [nib.as_closest_canonical(image).get_fdata() for image in written]
        if table:
            frame = pd.read_csv(out / f"{table}.tsv", sep="\t")[columns].astype(float)
            if "x" in frame:
                frame[[*"xyz"]] = frame[[*"xyz"]].to_numpy() @ world[:3, :3]
            results.append(frame.to_numpy())
        assert all(np.nanmax(np.abs(result)) > 0 for result in results)
        return results

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_an_analysis_gives_one_result_for_48_orientations_upright_or_oblique(analyse, command):
    expected = analyse(command, ORIENTATIONS[0], np.eye(4))
    for at, orientation in enumerate(ORIENTATIONS):
        found = analyse(command, orientation, np.eye(4) if at % 3 else TILT)
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-2, err_msg=str(orientation))


@pytest.mark.parametrize("n_slices", [1, 3])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_slab_works_in_every_analysis(analyse, command, n_slices):
    for result in analyse(command, ORIENTATIONS[0], np.eye(4), planted(n_slices)):
        assert result.ndim == 2 or result.shape[:3] == (7, 6, n_slices)


@pytest.mark.parametrize("command", ["bold", "glm", "detect", "dtw", "network"])
def test_too_short_a_run_says_how_many_volumes_it_needs(boldscope, tmp_path, command):
    events = put(tmp_path / "e.tsv", "onset\tduration\ttrial_type\n0\t1\tgo\n")
    path = save_nifti(tmp_path / "a.nii", planted()[..., :2])
    outcome = boldscope(command, path, *COMMANDS[command][0], "--events", events, "--out", tmp_path)
    assert outcome.status == 2
    assert "2 volumes" in outcome.err
    assert "at least" in outcome.err
