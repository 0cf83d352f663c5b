import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from boldscope.compute.bold.hrf import predicted_responses
from support.data import make_events, noise, save_nifti

ONSETS_S = [10, 50, 90, 130]
RESPONSE = predicted_responses(make_events(20, task=ONSETS_S), np.arange(81) * 2.0)[:, 0]


def blocks(shape=(10, 9, 8)):
    data = noise((*shape, 81), sd=5)
    data[:2] += 30 * RESPONSE
    return data


def amplitude(path):
    data = nib.load(path).get_fdata()
    return np.polyfit(RESPONSE, data.reshape(-1, 81).T, 1)[0].reshape(data.shape[:3])


def summary(out):
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def test_writes_percent_change_on_the_inputs_grid_with_its_curves(boldscope, tmp_path):
    affine = np.array([[0, -3, 0, 20], [4, 0, 0, -9], [0, 0, 5, 1], [0, 0, 0, 1.0]])
    data = blocks()
    data[5, 5, 5] = np.nan
    run, out = save_nifti(tmp_path / "run.nii", data, affine, code=1), tmp_path / "out"
    events = tmp_path / "events.tsv"
    events.write_text("onset\tduration\n" + "".join(f"{onset}\t20\n" for onset in ONSETS_S))
    options = "--events", events, "--window", 32, "--detrended"
    assert boldscope("bold", run, "--out", out, *options).status == 0
    for name in ("bold", "clustered", "detrended"):
        image = nib.load(out / f"{name}.nii.gz")
        assert (image.shape, image.header.get_zooms()[3]) == (data.shape, 2)
        assert image.header["sform_code"] == 1
        np.testing.assert_array_equal(image.affine, affine)
        assert not image.get_fdata()[5, 5, 5].any()
        percent = amplitude(out / f"{name}.nii.gz")
        assert percent[:2].mean() == pytest.approx(3, rel=0.1)
        assert np.abs(percent[2:]).max() < 0.6
    aicc, mrc = (pd.read_table(out / f"{name}.tsv") for name in ("aicc", "mrc"))
    best = aicc.query("admissible == 1").set_index("scale").aicc.idxmin()
    assert aicc.query("chosen == 1").scale.item() == summary(out)["scale"] == best
    lowest = mrc.k[mrc.groupby("window").mrc.idxmin()].tolist()
    assert lowest == pd.read_table(out / "windows.tsv").n_clusters.tolist()
    assert lowest == summary(out)["n_clusters"]


def test_storage_order_does_not_change_the_result(boldscope, tmp_path):
    plain = nib.load(save_nifti(tmp_path / "plain.nii", blocks()))
    plain.as_reoriented(np.array([[2, -1], [0, 1], [1, -1]])).to_filename(tmp_path / "turned.nii")
    results = []
    for name in ("plain", "turned"):
        assert boldscope("bold", tmp_path / f"{name}.nii", "--out", tmp_path / name).status == 0
        image = nib.load(tmp_path / name / "clustered.nii.gz")
        results.append(nib.as_closest_canonical(image).get_fdata())
    assert results[0].any()
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("shape", [(24, 24, 1), (24, 1, 24), (16, 16, 3)])
def test_slabs(boldscope, tmp_path, shape):
    run = save_nifti(tmp_path / "slab.nii", blocks(shape))
    assert boldscope("bold", run, "--out", tmp_path).status == 0
    assert amplitude(tmp_path / "clustered.nii.gz")[:2].mean() == pytest.approx(3, rel=0.1)


def test_a_very_short_run_is_one_window(boldscope, tmp_path):
    run = save_nifti(tmp_path / "short.nii", blocks()[..., :17])
    outcome = boldscope("bold", run, "--out", tmp_path, "--window", 40)
    assert "all 17 volumes were clustered as one window" in outcome.err
    assert nib.load(tmp_path / "clustered.nii.gz").shape[3] == 17


def test_a_run_without_baseline_comes_out_in_standard_deviations(boldscope, tmp_path):
    data = blocks()
    run = save_nifti(tmp_path / "demeaned.nii", data - data.mean(axis=3, keepdims=True))
    assert "no baseline" in boldscope("bold", run, "--out", tmp_path, "--no-cluster").err
    assert summary(tmp_path)["unit"] == "SD"
    expected = 30 / data[:2].std(axis=3).mean()
    assert amplitude(tmp_path / "bold.nii.gz")[:2].mean() == pytest.approx(expected, rel=0.1)
    assert not (tmp_path / "clustered.nii.gz").exists()


@pytest.mark.parametrize(
    ("n_volumes", "options", "message"),
    [
        (9, (), "needs at least 16"),
        (81, ("--keep", 0), "above 0 and at most 1"),
        (81, ("--keep", "nan"), "above 0 and at most 1"),
        (81, ("--window", 3), "at least 8"),
        (81, ("--scale", 15), "choose one of 3, 4"),
    ],
)
def test_bad_input_gets_one_message(boldscope, tmp_path, n_volumes, options, message):
    run = save_nifti(tmp_path / "run.nii", blocks()[..., :n_volumes])
    outcome = boldscope("bold", run, "--out", tmp_path / "out", *options)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err
    assert not (tmp_path / "out").exists()
