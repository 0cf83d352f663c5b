"""Each planted truth is looked for in the written files, with plain NumPy and SciPy."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from nibabel import streamlines
from scipy import signal, stats

from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.demo import truth
from boldscope.compute.demo.anatomy import brain
from boldscope.compute.demo.design import TASKS
from boldscope.compute.demo.fibres import BUNDLES, END_SPREAD_MM, PER_BUNDLE
from boldscope.compute.demo.signals import planted_signals
from boldscope.compute.demo.truth import CASCADE, DIFFERENCE, EVENT, LINK, NETWORKS, Subject
from boldscope.compute.network.backbone import backbone, subnetworks
from boldscope.compute.network.neighbours import Neighbours
from boldscope.compute.study.recipes.network import NetworkParameters, run_network
from boldscope.compute.study.scan import Scan

CONTROL, PATIENT = Subject("sub-01"), Subject("sub-02")


@pytest.fixture(scope="module")
def scan(demo, store):
    return cache(lambda task, who=CONTROL: Scan(demo.run(f"{who.name}_task-{task}"), store))


def core_signal(scan, region):
    """The mean percent change of the voxels that carry the region's signal in full."""
    run = scan.run.get()
    core = Subject(scan.source.subject).strength(region, run.mask) == 1
    return signal.detrend(run.change(core).mean(axis=0))


def t_map(scan, label):
    (path,) = (path for path in scan.source.maps if f"contrast-{label}_" in path.name)
    return scan.statmap(path).get()


def fit(scan, region, delay_s=0):
    """Give the response to each condition, and the residual sum of squares."""
    times_s = scan.run.get().times_s
    model = [
        predicted_response(scan.events.condition(c), times_s - delay_s) for c in truth.CONDITIONS
    ]
    design = np.column_stack([*model, np.vander(times_s / times_s[-1], 3)])
    betas, (residual,), *_ = np.linalg.lstsq(design, core_signal(scan, region))
    return dict(zip(truth.CONDITIONS, betas, strict=False)), residual


@pytest.mark.parametrize("task", ["blocks", "events"])
@pytest.mark.parametrize("region", truth.RESPONDING, ids=lambda region: region.name)
def test_regions_answer_their_conditions_with_their_size_and_delay(scan, task, region):
    best_s = min(range(-2, 10), key=lambda delay_s: fit(scan(task), region, delay_s)[1])
    assert best_s == region.delay_s
    for condition, size in fit(scan(task), region, best_s)[0].items():
        planted = CONTROL.amplitude_percent(region) * (condition in region.conditions)
        assert size == pytest.approx(planted, abs=0.2)


def test_t_maps_find_the_prompt_regions_and_tell_the_conditions_apart(scan):
    contrast = t_map(scan("blocks"), "facesMinusWords")
    faces, words, both = (
        contrast.values[CONTROL.voxels(region, contrast.mask)].mean()
        for region in (CASCADE[0], truth.WORD_REGIONS[0], truth.BOTH)
    )
    assert (faces > 5, words < -5, abs(both) < 1) == (True, True, True)
    assert contrast.stat == "t"


def test_the_weak_region_passes_p_001_and_fails_fdr_01(scan):
    faces = t_map(scan("blocks"), "faces")
    p = stats.t.sf(faces.values, *faces.df)
    weak = CONTROL.voxels(truth.WEAK, faces.mask)
    assert np.mean(p[weak] < 0.001) > 0.9
    assert np.mean(stats.false_discovery_control(p)[weak] < 0.01) < 0.1


def test_the_single_event_peaks_once_at_its_size(scan):
    course = core_signal(scan("single"), EVENT.region)
    assert 5 < 2 * course.argmax() - EVENT.onset_s < EVENT.duration_s + 5
    assert course.max() - np.median(course) == pytest.approx(EVENT.peak_percent, abs=0.3)


def test_regions_correlate_within_their_network_and_not_across(scan):
    members = [
        (network, core_signal(scan("rest"), r)) for network in NETWORKS for r in network.regions
    ]
    for (a, first), (b, second) in combinations(members, 2):
        r = np.corrcoef(first, second)[0, 1]
        assert r > 0.8 if a == b else abs(r) < 0.4


@pytest.mark.parametrize("task", ["blocks", "rest"])
def test_each_network_is_one_subnetwork_of_the_voxel_networks_backbone(scan, task):
    parameters = NetworkParameters(neighbours=Neighbours(min_distance_mm=25))
    network, mask = run_network(scan(task), parameters).get(), scan(task).run.get().mask
    found = subnetworks(network, backbone(network)).region
    assert not CONTROL.untouched(mask)[found >= 0].any()
    for planted in NETWORKS:
        inside = [CONTROL.strength(region, mask) > 0 for region in planted.regions]
        its = found == stats.mode(found[np.any(inside, axis=0) & (found >= 0)]).mode
        assert all((its & region).any() for region in inside)
        assert np.any(inside, axis=0)[its].all()


def test_the_links_target_follows_its_source_and_not_the_reverse(scan):
    source, target = (
        np.concatenate([core_signal(scan(task), end) for task in TASKS])
        for end in (LINK.source, LINK.target)
    )
    lag = LINK.lag_volumes
    assert np.corrcoef(source[:-lag], target[lag:])[0, 1] > 0.5
    assert abs(np.corrcoef(target[:-lag], source[lag:])[0, 1]) < 0.2


def test_a_patient_has_the_weaker_response_and_the_looser_network(scan):
    sizes, couplings = [], []
    for who in (CONTROL, PATIENT):
        sizes.append(fit(scan("blocks", who), DIFFERENCE.region)[0]["faces"])
        r = np.corrcoef([core_signal(scan("blocks", who), r) for r in DIFFERENCE.network.regions])
        couplings.append(r[np.triu_indices(len(r), 1)].mean())
    assert sizes[1] / sizes[0] == pytest.approx(DIFFERENCE.gain, abs=0.1)
    assert couplings == pytest.approx([DIFFERENCE.network.coupling, DIFFERENCE.coupling], abs=0.15)


def test_the_groups_do_not_overlap_in_what_is_planted(demo):
    sizes = {"control": [], "patient": []}
    for name, fields in demo.participants.items():
        sizes[fields["group"]].append(
            planted_signals(Subject(name), "blocks")[DIFFERENCE.region].max()
        )
    assert len(sizes["control"]) == len(sizes["patient"]) == 6
    assert max(sizes["patient"]) < min(sizes["control"])


def test_responses_lie_at_each_subjects_own_position(scan):
    region, found_mm = truth.WORD_REGIONS[0], []
    for who in (CONTROL, PATIENT):
        words = t_map(scan("blocks", who), "words")
        near = np.linalg.norm(words.mask.world_mm - region.centre_mm, axis=1) < 20
        found_mm.append(words.mask.world_mm[near & (words.values > 4)].mean(axis=0))
        assert np.linalg.norm(found_mm[-1] - who.centre_mm(region)) < 1
    assert np.linalg.norm(found_mm[0] - found_mm[1]) > 2


def test_every_region_lies_in_the_brain_and_apart_from_the_others():
    for subject in map(Subject, truth.SUBJECTS):
        inside = np.array([subject.voxels(region, brain().mask) for region in truth.REGIONS])
        assert inside.sum(axis=1).min() >= 25
        assert inside.sum(axis=0).max() == 1


def test_the_background_drifts_and_has_smooth_noise_that_is_stronger_at_low_frequencies(scan):
    run = scan("rest").run.get()
    quiet = np.flatnonzero(CONTROL.untouched(run.mask))[::10]
    change = run.change(quiet)
    assert change[:, :20].mean() - change[:, -20:].mean() > 0.3
    power = signal.periodogram(change, detrend="linear")[1].mean(axis=0)
    assert power[4:10].mean() > 1.2 * power[-20:].mean()
    for step_mm, low, high in ((4, 0.4, 0.6), (20, -0.05, 0.05)):
        others = run.mask.rows_at(run.mask.world_mm[quiet] + [step_mm, 0, 0])
        pair = np.diff(change[others >= 0]), np.diff(run.change(others[others >= 0]))
        assert low < stats.pearsonr(*pair, axis=1).statistic.mean() < high


def test_bundles_join_the_subjects_own_regions(scan):
    scan("rest").ensure_files()
    fibres = streamlines.load(scan("rest").source.tracts[0]).streamlines
    for number, bundle in enumerate(BUNDLES):
        ends = np.array([fibre[[0, -1]] for fibre in fibres[number * PER_BUNDLE :][:PER_BUNDLE]])
        centres = CONTROL.centre_mm(bundle.start), CONTROL.centre_mm(bundle.end)
        assert np.linalg.norm(ends - centres, axis=2).max() < END_SPREAD_MM + 0.01
