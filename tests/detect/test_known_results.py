"""The stored analyses on the simulated study's truth and on real runs."""

import numpy as np
import pytest
from scipy import stats

from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.glm.contrasts import Contrast
from boldscope.compute.activation.glm.parameters import GlmParameters
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.atlas import shipped_atlas
from boldscope.compute.demo.truth import CASCADE, EVENT, Subject
from boldscope.compute.io.maps import read_map
from boldscope.compute.study.recipes.detection import detection
from boldscope.compute.study.recipes.glm import glm_contrast
from boldscope.compute.study.recipes.warping import warping
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.single import single_run

SUBJECT = Subject("sub-01")
MAIN_EFFECT = {"auditory": "listening", "faces": "F1 + F2 + N1 + N2"}


def demo_scan(demo, store, task):
    return Scan(next(run for run in demo.runs_of(SUBJECT.name) if run.task == task), store)


def real_scan(folder, store, name="bold.nii.gz", **given):
    return Scan(single_run(folder / name, events=folder / "events.tsv", **given), store)


def t_map(scan, text):
    return glm_contrast(scan, GlmParameters(), Contrast(text)).get().statmap


def test_the_single_event_of_the_demo_is_found_and_named(demo, store):
    found = detection(demo_scan(demo, store, "single"), DetectionParameters()).get()
    truth, event = SUBJECT.voxels(EVENT.region, found.mask), found.components[0]
    assert np.sum(found.in_event & truth) >= 0.8 * max(truth.sum(), found.in_event.sum())
    assert EVENT.onset_s < event.peak_s < EVENT.onset_s + EVENT.duration_s + 6
    assert event.regions[0] == "Right putamen"
    assert found.warnings == ()


def test_the_cascade_of_the_demo_comes_in_order_and_idle_voxels_hold_the_level(demo, store):
    result = warping(demo_scan(demo, store, "blocks"), WarpingParameters("faces")).get()
    mask = result.statmap.mask
    latencies_s = [np.median(result.latency_s[SUBJECT.voxels(r, mask)]) for r in CASCADE]
    assert latencies_s == pytest.approx([region.delay_s for region in CASCADE], abs=0.9)
    assert 0.03 < np.mean(result.p[SUBJECT.untouched(mask)] < 0.05) < 0.07


@pytest.mark.parametrize("name", MAIN_EFFECT)
def test_time_warping_ranks_active_voxels_above_idle_ones(real_data, store, name):
    scan = real_scan(real_data / name, store)
    t = t_map(scan, MAIN_EFFECT[name]).values
    distance = warping(scan, WarpingParameters()).get().distance
    idle, active = distance[np.abs(t) < 2], distance[t > 5]
    assert stats.mannwhitneyu(idle, active).statistic / len(idle) / len(active) >= 0.98


def test_listening_agrees_with_spm(real_data, store):
    ours = t_map(real_scan(real_data / "auditory", store), "listening")
    spm = read_map(real_data / "auditory/spm_2mm/spmT_0002.nii")
    rows = spm.mask.rows_at(ours.mask.world_mm)
    assert np.corrcoef(ours.values[rows >= 0], spm.values[rows[rows >= 0]])[0, 1] > 0.9


def test_faces_peak_in_the_right_fusiform_gyrus(real_data, store):
    statmap = t_map(real_scan(real_data / "faces", store), MAIN_EFFECT["faces"])
    name = shipped_atlas("gyrus").place(statmap.mask.world_mm[statmap.values.argmax()]).name
    assert name == "Right temporal occipital fusiform cortex"


def test_feeds_has_sight_at_the_back_and_hearing_at_both_sides(real_data, store):
    scan = real_scan(real_data / "feeds", store, "filtered_func_data.nii.gz", tr_s=3.0)
    maps = [t_map(scan, text) for text in ("visual", "auditory")]
    index = maps[0].mask.index
    position = (index - index.mean(axis=0)) / (np.ptp(index, axis=0) / 2)
    sight, hearing = (m.values > 6 for m in maps)
    assert min(sight.sum(), hearing.sum()) > 100
    assert np.sum(sight & hearing) < 0.02 * sight.sum()
    assert np.median(position[sight, 1]) < -0.6 < -0.3 < np.median(position[hearing, 1])
    sides = np.sum(position[hearing, 0] > 0.4), np.sum(position[hearing, 0] < -0.4)
    assert min(sides) > 20
    assert sum(sides) > 0.95 * hearing.sum()
