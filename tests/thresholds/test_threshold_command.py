import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support.data import save_nifti
from support.maps import smooth_field

AFFINE = np.array([[-4.0, 0, 0, 48], [0, 4, 0, -40], [0, 0, 4, -8], [0, 0, 0, 1]])


@pytest.fixture
def data():
    values = 0.5 * smooth_field((25, 14, 12))
    values[23, 4, 4] = 7  # (-44, -24, 8) mm
    values[:2] = np.nan
    return values


def outputs(folder):
    summary = json.loads((folder / "summary.json").read_text())
    return summary, pd.read_csv(folder / "clusters.tsv", sep="\t")


@pytest.mark.parametrize("code", [4, 1])
def test_writes_the_survivors_and_names_them_only_in_mni_space(boldscope, tmp_path, data, code):
    path = save_nifti(tmp_path / "m.nii", data, AFFINE, code=code, description="SPM{T_[30.0]}")
    assert boldscope("threshold", path, "--out", tmp_path / "out").status == 0
    summary, table = outputs(tmp_path / "out")
    assert summary["threshold"] == pytest.approx(stats.t.isf(0.001, 30))
    assert (summary["n_voxels"], summary["n_clusters"]) == (1, 1)
    image = nib.load(tmp_path / "out/thresholded.nii.gz")
    np.testing.assert_array_equal(image.affine, AFFINE)
    np.testing.assert_array_equal(image.get_fdata(), np.where(data == 7, 7, 0))
    assert table.loc[0, ["peak", "x", "y", "z"]].tolist() == [7, -44, -24, 8]
    assert table.p_fwe[0] == pytest.approx(stats.t.sf(7, 30) * np.isfinite(data).sum())
    if code == 4:
        assert "left" in table.region[0].lower()
    else:
        assert "region" not in table
        assert "No regions are named" in summary["warnings"][-1]


def test_nothing_surviving_gives_an_empty_table(boldscope, tmp_path, data):
    path = save_nifti(tmp_path / "m.nii", data, AFFINE, code=4)
    options = "--stat", "z", "--tail", "negative", "--correction", "fdr"
    assert boldscope("threshold", path, *options, "--out", tmp_path).status == 0
    summary, table = outputs(tmp_path)
    assert (summary["threshold"], summary["n_voxels"], len(table)) == (None, 0, 0)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("", "--stat"),
        ("--stat t", "--df 84"),
        ("--stat t --df many", '"many"'),
        ("--stat t --df 0", "--df 84"),
        ("--stat F --df 73", "--df 3,73"),
        ("--stat F --df 3,73 --tail both", "no sign"),
        ("--stat z --alpha 5", "between 0 and 1"),
        ("--stat z --connectivity 8", "6, 18, 26"),
    ],
)
def test_bad_settings_get_one_message(boldscope, tmp_path, data, options, said):
    path = save_nifti(tmp_path / "m.nii", data)
    outcome = boldscope("threshold", path, *options.split(), "--out", tmp_path / "out")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert said in outcome.err
    assert not (tmp_path / "out").exists()


def test_listening_peaks_lie_in_both_temporal_lobes(boldscope, real_data, tmp_path):
    path = real_data / "auditory/spm_3mm/spmT_0001.nii"
    boldscope("threshold", path, "--alpha", 0.05, "--correction", "fwe", "--out", tmp_path)
    summary, table = outputs(tmp_path)
    assert (summary["n_voxels"], summary["n_clusters"], len(table)) == (1214, 14, 14)
    assert sorted(np.sign(table.x[:2])) == [-1, 1]
    assert table.region[:2].str.contains("temporal|heschl", case=False).all()
    assert table.peak_3[:2].notna().all()
    assert (table.p_fwe <= 0.05).all()
