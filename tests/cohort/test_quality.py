from dataclasses import replace

import numpy as np
import pytest

from boldscope.compute.events import Confounds
from boldscope.compute.io.confounds import MOTION, read_confounds
from boldscope.compute.io.tables import read_table
from boldscope.compute.quality import measure_quality
from support.data import make_run, noise


def test_tsnr_and_dvars_match_the_planted_noise_and_tsnr_ignores_drift():
    data = noise((12, 12, 12, 200), sd=10, baseline=1000)
    steady = measure_quality(make_run(data), None)
    drifting = measure_quality(make_run(data + np.linspace(-50, 50, 200)), None)
    assert steady.tsnr == pytest.approx(100, rel=0.01)
    assert drifting.tsnr == pytest.approx(steady.tsnr, rel=1e-4)
    assert steady.figures()["mean_dvars_percent"] == pytest.approx(np.sqrt(2), rel=0.01)


def test_a_jolt_shows_at_its_volume_in_displacement_dvars_and_carpet():
    data, motion = noise((10, 10, 10, 41)), np.zeros((41, 6))
    data[..., 20] += 100
    motion[20:] = [0.3, -0.2, 0, 0.01, 0, -0.002]
    measured = measure_quality(make_run(data), Confounds(motion[:, ::-1], MOTION[::-1]))
    assert measured.fd_mm[19:22] == pytest.approx([0, 0.5 + 50 * 0.012, 0])
    assert measured.figures()["high_fd_percent"] == 2.5
    assert set(np.argsort(measured.dvars_percent[1:])[-2:] + 1) == {20, 21}
    assert measured.carpet.values.shape == (400, 41)
    assert measured.carpet.values.mean(axis=0).argmax() == 20


def test_figures_that_cannot_be_known_are_nan_with_the_reason():
    run = replace(make_run(noise((4, 4, 4, 30), baseline=0)), has_baseline=False)
    measured = measure_quality(run, None)
    assert np.isnan(list(measured.figures().values())).all()
    assert "no baseline" in measured.warnings[0]
    assert "without motion parameters" in measured.warnings[1]


def test_displacement_matches_fmripreps(real_data):
    tables = {path: read_table(path) for path in real_data.glob("bids/**/*confounds*.tsv")}
    path, table = next((p, t) for p, t in tables.items() if "framewise_displacement" in t.cells)
    run = make_run(noise((2, 2, 2, len(table))))
    measured = measure_quality(run, read_confounds(path, len(table)))
    assert measured.fd_mm[1:] == pytest.approx(
        table.numbers("framewise_displacement")[1:], abs=1e-4
    )
