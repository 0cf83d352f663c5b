import json
from dataclasses import replace

import numpy as np
import pytest

from boldscope.compute.fibres.index import build_index
from boldscope.compute.fibres.matching import Template
from boldscope.compute.fibres.prediction import PredictionParameters, predict_rois
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.io.rois import read_rois, write_roi_table
from boldscope.compute.io.tracts import read_tracts
from boldscope.compute.mesh import Mesh
from boldscope.compute.rois.roi import Roi
from support.fibres import save_tracts, simulated_bundles, split_and_warp

LINES = simulated_bundles(4000)
ROI = Roi("end", LINES.line(0)[0].round())
DEFAULTS = PredictionParameters()


def shifted(*shift_mm):
    return replace(LINES, points_mm=LINES.points_mm + shift_mm)


def predict(subject):
    templates = [Template(build_index(LINES), (ROI,))]
    return predict_rois(templates, build_index(subject), [ROI], DEFAULTS)[0]


def mean_error_mm(lines, seed, n_rois):
    index, rois, subject, truth_mm = split_and_warp(lines, seed, n_rois)
    found = predict_rois([Template(index, rois)], subject, rois, DEFAULTS)
    return np.linalg.norm([one.roi.centre_mm for one in found] - truth_mm, axis=1).mean()


def test_a_plain_shift_is_the_best_candidate_and_the_floor_of_the_field():
    found, truth_mm = predict(shifted(4, -6, 2)), np.add(ROI.centre_mm, [4, -6, 2])
    assert found.candidates[0].centre_mm == tuple(truth_mm)
    assert found.roi.centre_mm == pytest.approx(truth_mm, abs=1)
    assert found.distance.nearest(truth_mm) == pytest.approx(0, abs=1e-3)
    assert found.probability.data.sum() == pytest.approx(1)
    assert (found.confidence, found.warnings) == ("high", ())


def test_along_a_straight_bundle_only_a_surface_settles_the_place():
    across_mm = np.random.default_rng(0).normal(0, 2, (200, 1, 3)) + ROI.centre_mm
    index = build_index(Streamlines.from_lines(list(across_mm + np.outer([-40, 100], [1, 0, 0]))))
    plane_mm = np.indices((1, 31, 31)).reshape(3, -1).T + np.add(ROI.centre_mm, [8, -15, -15])
    free, held = (
        predict_rois([Template(index, (ROI,))], index, [ROI], DEFAULTS, surface)[0]
        for surface in (None, Mesh(plane_mm, np.empty((0, 3), int)))
    )
    assert "several places match alike" in free.warnings[0]
    assert held.roi.centre_mm == pytest.approx(np.add(ROI.centre_mm, [7, 0, 0]), abs=0.5)


def test_fibres_with_nothing_to_match_give_no_confident_answer():
    assert predict(shifted(22, 0, 0)).confidence == "low"
    absent = predict(shifted(300, 0, 0))
    assert (absent.confidence, absent.roi, absent.candidates) == ("none", ROI, ())


def test_split_and_warp_of_simulated_bundles():
    assert np.mean([mean_error_mm(LINES, seed, 8) for seed in (20, 21)]) <= 2.5


def test_split_and_warp_of_a_real_tractogram(real_data):
    lines = read_tracts(real_data / "tracts/formats/stroke.trk.gz")
    assert np.mean([mean_error_mm(lines, seed, 10) for seed in (20, 21, 22)]) <= 2.5


@pytest.fixture
def command(boldscope, tmp_path):
    def call(subject, templates):
        arguments = ["--tracts", save_tracts(tmp_path / "subject.tck", subject), "--out", tmp_path]
        for at, (lines, rois) in enumerate(templates):
            write_roi_table(tmp_path / f"{at}.tsv", rois)
            arguments += ["--template", save_tracts(tmp_path / f"{at}.tck", lines)]
            arguments += ["--rois", tmp_path / f"{at}.tsv"]
        return boldscope("predict", *arguments)

    return call


def test_the_command_pools_templates_and_leaves_an_roi_without_fibres(command, tmp_path):
    bare, second = Roi("bare", (200, 0, 0)), ROI.moved_to(np.add(ROI.centre_mm, [0, 4, 0]))
    outcome = command(shifted(6, 0, 0), [(LINES, [ROI, bare]), (shifted(0, 4, 0), [second])])
    assert outcome.status == 0
    moved, left = read_rois(tmp_path / "rois.tsv").rois
    assert moved.centre_mm == pytest.approx(np.add(ROI.centre_mm, [6, 0, 0]), abs=1)
    assert left.centre_mm == bare.centre_mm
    assert 'ROI "bare" at (200, 0, 0) mm has no fibres' in outcome.err
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["predictions"]["bare"]["confidence"] == "none"


def test_the_command_refuses_tracts_in_another_space(command):
    outcome = command(shifted(120, 120, 0), [(LINES, [ROI])])
    assert outcome.status == 2
    assert "different spaces" in outcome.err
