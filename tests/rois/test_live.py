from dataclasses import replace

import numpy as np
import pytest

from boldscope.compute.demo.fibres import PER_BUNDLE
from boldscope.compute.demo.truth import LINK, NETWORKS, Subject
from boldscope.compute.fibres.prediction import PredictionParameters
from boldscope.compute.io.tracts import read_tracts
from boldscope.compute.rois.library import RoiLibrary
from boldscope.compute.rois.network import RoiParameters
from boldscope.compute.rois.roi import Roi
from boldscope.compute.rois.sets import MNI, RoiSet
from boldscope.compute.study.recipes.fibres import set_predictions, template_fibres
from boldscope.compute.study.recipes.rois import live_update, roi_groundwork
from boldscope.compute.study.recipes.surfaces import subject_surface, surface_mapping
from boldscope.compute.study.scan import Scan
from support.fibres import save_tracts

REGIONS = (LINK.source, LINK.target, *NETWORKS[0].regions)
CINGULATE = REGIONS[2].name
DEFAULTS = RoiParameters()


@pytest.fixture(scope="module")
def scan(demo, store):
    opened = Scan(demo.run("sub-01_task-rest"), store)
    roi_groundwork(opened, DEFAULTS.cleaning).get()
    return opened


@pytest.fixture
def saved(tmp_path):
    rois = [Roi(region.name, Subject("sub-01").centre_mm(region)) for region in REGIONS]
    return RoiLibrary(tmp_path).create("set", RoiSet.of(rois, MNI))


def with_files(scan, **files):
    return Scan(replace(scan.source, simulation=None, **files), scan.store)


def shifted_tracts(scan, path, shift_mm):
    lines = read_tracts(scan.source.tracts[0])
    return (save_tracts(path, replace(lines, points_mm=lines.points_mm + shift_mm)),)


def test_the_demos_directed_link_and_its_bundle_are_found(scan, saved):
    update = live_update(scan, saved, DEFAULTS)
    directed = update.network.granger
    assert np.nanargmax(directed.f) == 1
    assert directed.significant(0.05)[[0, 1], [1, 0]].tolist() == [True, False]
    assert update.fibres.counts[0, 1] == pytest.approx(PER_BUNDLE, abs=5)
    assert update.fibres.counts[1, 2] == 0
    (warning,) = update.warnings
    assert "Granger p-values are too small" in warning


def test_a_drag_changes_one_roi_and_equals_the_saved_edit(scan, saved, tmp_path):
    still = live_update(scan, saved, DEFAULTS, CINGULATE, template=scan)
    dragged = live_update(scan, saved, DEFAULTS, CINGULATE, (24, -56, 38), scan)
    changed = (dragged.network.signals != still.network.signals).any(axis=1)
    assert np.flatnonzero(changed).tolist() == [2]
    assert dragged.network.mean_strength < dragged.strength_before == still.network.mean_strength
    assert still.fibres.template_distance == 0
    assert dragged.fibres.template_distance > 0.1
    (drawn,) = dragged.fibres.drawn
    assert len(drawn.lines) == dragged.fibres.counts[2, 2] > 0
    edited = RoiLibrary(tmp_path).edit(
        "set", saved.revision, "Move", lambda s: s.moved(CINGULATE, (24, -56, 38), "sub-01", MNI)
    )
    dropped = live_update(scan, edited, DEFAULTS)
    np.testing.assert_array_equal(dropped.network.pearson, dragged.network.pearson)
    assert dropped.strength_before == dragged.strength_before


def test_an_roi_dragged_out_of_the_head_says_so(scan, saved):
    update = live_update(scan, saved, DEFAULTS, CINGULATE, (0, 150, 0))
    assert "outside the data" in update.network.notes[2][0]
    assert "has no fibres" in update.fibres.notes[2][0]


def test_missing_damaged_or_misplaced_tracts_leave_the_functional_network(scan, saved, tmp_path):
    (tmp_path / "cut.tck").write_bytes(scan.source.tracts[0].read_bytes()[:999])
    expected = live_update(scan, saved, DEFAULTS).network.pearson
    for tracts, message in (
        ((), "sub-01 has no tracts"),
        ((tmp_path / "cut.tck",), "cut short"),
        (shifted_tracts(scan, tmp_path / "off.tck", [0, 50, 30]), "different spaces"),
    ):
        update = live_update(with_files(scan, tracts=tracts), saved, DEFAULTS)
        np.testing.assert_allclose(update.network.pearson, expected)
        assert message in update.warnings[-1]


def test_a_templates_fibres_come_into_the_subjects_world(scan, tmp_path):
    (tmp_path / "to_mni.txt").write_text("1 0 0 -30\n0 1 0 0\n0 0 1 0\n0 0 0 1\n")
    tracts = shifted_tracts(scan, tmp_path / "native.tck", [30, 0, 0])
    template = with_files(scan, tracts=tracts, to_mni=tmp_path / "to_mni.txt")
    found = template_fibres(template, scan).get().streamlines.points_mm
    np.testing.assert_allclose(found, read_tracts(scan.source.tracts[0]).points_mm, atol=1e-4)


def test_prediction_follows_a_demo_subjects_shifted_regions(scan, demo):
    other = Scan(demo.run("sub-02_task-rest"), scan.store)
    rois = RoiSet.of([Roi(region.name, region.centre_mm) for region in REGIONS], MNI)
    for region in REGIONS:
        rois = rois.moved(region.name, Subject("sub-02").centre_mm(region), "sub-02", MNI)
    found = set_predictions(scan, [other], rois, PredictionParameters()).get()
    truth_mm = np.array([Subject("sub-01").centre_mm(region) for region in REGIONS])
    error_mm = np.linalg.norm([one.roi.centre_mm for one in found] - truth_mm, axis=1)
    start_mm = np.linalg.norm([region.centre_mm for region in REGIONS] - truth_mm, axis=1)
    assert error_mm.mean() < min(2.5, 0.7 * start_mm.mean())


def test_a_faulty_surface_gives_way_to_the_template_which_shows_the_runs_voxels(scan, tmp_path):
    (tmp_path / "lh.white").write_text("not a surface")
    faulty = with_files(scan, surfaces=(tmp_path / "lh.white",))
    surface, mapping = subject_surface(faulty).get(), surface_mapping(faulty).get()
    assert surface.name == "fsaverage5"
    assert "lh.white" in surface.warnings[0]
    apart_mm = mapping.project(scan.run.get().mask.world_mm) - surface.mesh.vertices_mm
    assert np.nanmax(np.linalg.norm(apart_mm, axis=1)) < 8
    assert 0 < mapping.by_fibres.mean() < 0.5
