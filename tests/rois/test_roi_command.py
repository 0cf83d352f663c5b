import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import grangercausalitytests

from boldscope.compute.fibres.streamlines import Streamlines
from support.data import noise, save_nifti
from support.fibres import save_tracts

HEADER = "name\tx\ty\tz\tradius_mm\n"


@pytest.fixture
def roi(boldscope, tmp_path):
    data, drive = noise((10, 6, 6, 120), sd=4), noise(122, 1, baseline=0)
    data[:5] += drive[2:]
    data[5:] += drive[:-2]
    run = save_nifti(tmp_path / "run.nii", data[::-1], np.diag([-4.0, 4, 4, 1]))

    def call(rows, *options):
        (tmp_path / "rois.tsv").write_text(HEADER + rows)
        return boldscope("roi", run, "--rois", tmp_path / "rois.tsv", "--out", tmp_path, *options)

    return call


def test_the_tables_agree_with_each_other_and_with_the_planted_link(roi, tmp_path):
    fibre = Streamlines.from_lines([np.array([[-32, 10, 10], [-4, 10, 10]])])
    tracts = save_tracts(tmp_path / "a.tck", fibre)
    assert roi("name\t-28\t10\t10\t6\nlate\t-8\t10\t10\t6\n", "--tracts", tracts).status == 0
    signals, edges = (pd.read_table(tmp_path / f"{name}.tsv") for name in ("signals", "granger"))
    np.testing.assert_allclose(pd.read_table(tmp_path / "pearson.tsv", index_col=0), signals.corr())
    assert json.loads((tmp_path / "summary.json").read_text())["lag"] == 2
    for edge in edges.itertuples():
        peer = grangercausalitytests(signals[[edge.target, edge.source]], [2])[2][0]["ssr_ftest"]
        np.testing.assert_allclose([edge.F, edge.p], peer[:2], rtol=1e-6)
    assert edges.loc[edges.F.idxmax(), ["source", "target"]].tolist() == ["name", "late"]
    assert (pd.read_table(tmp_path / "fibres.tsv", index_col=0) == 1).all(axis=None)


def test_an_roi_outside_the_data_stops_the_command_unless_allowed(roi, tmp_path):
    rows = "in\t-28\t10\t10\t6\nout\t80\t0\t0\t6\n"
    refusal = roi(rows)
    assert refusal.status == 2
    assert 'ROI "out" at (80, 0, 0) mm lies outside the data' in refusal.err
    assert roi(rows, "--allow-outside").status == 0
    assert pd.read_table(tmp_path / "signals.tsv").isna().all().tolist() == [False, True]


@pytest.mark.parametrize(("lag", "message"), [(40, "at most 39"), (0, "from 1 to")])
def test_an_impossible_lag_is_refused(roi, lag, message):
    refusal = roi("a\t-28\t10\t10\t6\n", "--lag", lag)
    assert refusal.status == 2
    assert message in refusal.err
