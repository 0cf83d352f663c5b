import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from boldscope.compute.bold.hrf import predicted_response
from support.data import make_events, noise, save_nifti

AFFINE = np.array([[0, -4.0, 0, 20], [4, 0, 0, -30], [0, 0, 5, 0], [0, 0, 0, 1]])
ACTIVE = np.zeros((12, 10, 3), bool)
ACTIVE[1:5, 2:5] = True


@pytest.fixture
def inputs(tmp_path):
    """A slab of three slices, stored turned, that responds once."""
    data = noise((*ACTIVE.shape, 90), sd=4)
    data[ACTIVE] += 30 * predicted_response(make_events(20, a=[70]).pooled(), 2.0 * np.arange(90))
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n70\t20\tgo left\n")
    run = save_nifti(tmp_path / "bold.nii", data, AFFINE, code=1)
    return run, "--events", tmp_path / "events.tsv", "--out", tmp_path


def image(path):
    opened = nib.load(path)
    np.testing.assert_allclose(opened.affine, AFFINE, atol=1e-5)
    return opened.get_fdata()


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_detect_writes_labels_and_tables(boldscope, inputs, tmp_path):
    assert boldscope("detect", *inputs).status == 0
    np.testing.assert_array_equal(image(tmp_path / "components.nii.gz"), ACTIVE)
    (row,) = pd.read_csv(tmp_path / "components.tsv", sep="\t").itertuples()
    assert (row.label, row.n_voxels, row.verdict) == (1, 36, "event")
    assert 72 <= row.start_s <= row.end_s <= 96
    assert pd.isna(row.regions)
    assert pd.read_csv(tmp_path / "temporal_clustering.tsv", sep="\t").n_voxels.sum() == ACTIVE.size


def test_detect_finding_nothing_says_so(boldscope, inputs, tmp_path):
    assert "no touching voxels" in boldscope("detect", *inputs, "--least-peak", 50).err
    assert len(pd.read_csv(tmp_path / "components.tsv", sep="\t")) == 0


def test_dtw_writes_distances_and_p_values(boldscope, inputs, tmp_path):
    assert boldscope("dtw", *inputs, "--condition", "go left", "--cut", 0.3).status == 0
    distance, p = (image(tmp_path / f"{name}.nii.gz") for name in ("distance", "p"))
    assert distance[ACTIVE].max() < distance[~ACTIVE].min()
    assert p[ACTIVE].max() < 0.001
    np.testing.assert_array_equal(image(tmp_path / "under_cut.nii.gz"), distance < 0.3)


def test_a_glm_map_keeps_its_smoothness_for_the_threshold_command(boldscope, inputs, tmp_path):
    assert boldscope("glm", *inputs, "--contrast", "go left", "--smoothing", 16).status == 0
    assert ACTIVE.ravel()[image(tmp_path / "stat.nii.gz").argmax()]
    assert pd.read_csv(tmp_path / "design.tsv", sep="\t").columns[0] == "go left"
    stat, out = tmp_path / "stat.nii.gz", tmp_path / "fwe"
    command = "threshold", stat, "--correction", "fwe", "--alpha", 0.05, "--out", out
    assert boldscope(*command).status == 0
    assert summary(out)["method"] == "random field"

    save_nifti(stat, image(stat) * 2, AFFINE, description="SPM{T_[80.0]}")
    assert "another map" in boldscope(*command).err
    assert summary(out)["method"] == "Bonferroni"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("glm", "--contrast", "stop"), 'The conditions are "go left"'),
        (("dtw", "--condition", "stop"), 'Choose from "go left"'),
        (("dtw", "--seed", "1,2"), "three numbers"),
        (("detect", "--start", 170), "Widen the time range"),
    ],
)
def test_bad_settings_get_one_message(boldscope, inputs, arguments, said):
    outcome = boldscope(*arguments, *inputs)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert said in outcome.err


@pytest.mark.parametrize("command", [("dtw",), ("glm", "--contrast", "a")])
def test_a_model_needs_events(boldscope, inputs, tmp_path, command):
    assert "--events" in boldscope(*command, inputs[0], "--out", tmp_path).err
