"""The Detect workspace's maps and panels, without a browser."""

import shlex
from dataclasses import replace

import nibabel
import numpy as np
import pytest

from boldscope.app import layout  # noqa: F401 - registers every map and step
from boldscope.app.exports.methods import methods
from boldscope.app.page import EmptyError, Page, PendingError
from boldscope.app.panels import mips
from boldscope.app.panels.detect import components, contrast, design, disagreements, order
from boldscope.app.results import maps, selection
from boldscope.app.results.detect import comparison, glm, warping
from boldscope.app.results.detect.components import detection, parameters
from boldscope.app.settings import Settings
from boldscope.app.site import Site
from boldscope.app.view.model import View
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.glm.expressions import parse_contrast
from boldscope.compute.activation.glm.parameters import GlmParameters
from boldscope.compute.activation.warping.order import Arrival
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.errors import InputError
from boldscope.compute.events import Condition
from boldscope.compute.progress import silent

NAMES = ("1", "<b>", "go left")
ONSETS_S = {name: np.arange(10.0 + 30 * k, 370, 90) for k, name in enumerate(NAMES)}
EARLY, LATE, OTHER = np.s_[1:4, 1:4, 1:4], np.s_[1:4, 7:10, 1:4], np.s_[7:10, 1:4, 5:8]
DELAY_S = 4


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A simulated run without a map. Two cubes follow "1", one of them late, and one "go left"."""
    folder, times_s = tmp_path_factory.mktemp("detect"), np.arange(200) * 2.0
    series = 1000 + 4 * np.random.default_rng(0).standard_normal((12, 12, 10, 200))
    for cube, name, delay_s in ((EARLY, "1", 0), (LATE, "1", DELAY_S), (OTHER, "go left", 0)):
        trials = Condition(name, ONSETS_S[name] + delay_s, np.full(4, 14.0), np.ones(4))
        series[cube] += 14 * predicted_response(trials, times_s)
    nibabel.save(
        nibabel.Nifti1Image(series.astype("f4"), np.diag([3, 3, 3, 1])), folder / "run.nii"
    )
    rows = "".join(f"{s}\t14\t{name}\n" for name in NAMES for s in ONSETS_S[name])
    (folder / "events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    given = {"data": folder / "run.nii", "events": folder / "events.tsv", "tr": 2}
    return Site(Settings(cache=tmp_path_factory.mktemp("detect-cache"), **given))


@pytest.fixture
def look(site):
    return lambda **settings: Page(site, View(**settings), silent)


@pytest.fixture
def run_script(boldscope, site, tmp_path, monkeypatch):
    """Run the activation commands of a script, and give the non-zero voxels of one result."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BOLDSCOPE_CACHE", str(site.settings.cache))

    def run(script, file):
        for words in map(shlex.split, script.splitlines()):
            if words[1] != "bold":
                assert boldscope(*words[1:]).status == 0
        return np.nan_to_num(nibabel.load(f"results/{file}.nii.gz").get_fdata()) != 0

    return run


def kept_volume(page, slot="b"):
    kept = maps.thresholded(page, slot)
    return kept.statmap.mask.put(kept.labels > 0)


def test_the_defaults_are_those_of_the_commands(look):
    assert parameters(look()) == DetectionParameters()
    assert glm.parameters(look()) == GlmParameters()
    assert warping.parameters(look(warp_condition="all")) == WarpingParameters()


def test_a_run_without_a_map_shows_the_first_condition(look):
    page = look()
    kept = kept_volume(page)
    assert page.amendments == {"map": "glm"}
    assert kept[EARLY].all()
    assert not kept[OTHER].any()


def test_listing_the_maps_starts_no_job_and_choosing_one_does(site, look):
    maps.offers(look())
    page = Page(site, View(map="latency", warp_smoothing=3))
    assert "Time warping: latency" in [offer.title() for offer in maps.offers(page).values()]
    assert not page.waiting
    with pytest.raises(PendingError):
        maps.statmap(page)
    assert [job.name for job in page.waiting.values()] == ["warping"]


def test_latency_colours_what_the_p_value_keeps_whatever_its_sign(look):
    page = look(map="latency", tail="negative", extent=5)
    assert (kept_volume(page) == kept_volume(look(map="warping", extent=5))).all()
    mip = mips.thresholded_mip(page, "b")
    assert mip["scale"].title == "Latency (s)"
    axial = mip["planes"]["axial"].values.T
    assert np.median(axial[EARLY[:2]]) == pytest.approx(0, abs=1)
    assert np.median(axial[LATE[:2]]) == pytest.approx(DELAY_S, abs=1)


def test_the_manual_cut_replaces_threshold_b_of_the_distance_map(look):
    page = look(map="distance", distance_cut=0.5)
    under = page.result(warping.warping).distance < 0.5
    assert under.any()
    assert ((maps.thresholded(page, "b").labels > 0) == under).all()
    assert str(maps.thresholded(page, "c").parameters) == "FDR .01"


def test_the_order_names_the_early_cube_before_the_late_one(look):
    early, late = order.entries(look(workspace="detect", method="warping"))
    assert early.settings["y"] < 12 < late.settings["y"]
    assert late.arrival.latency_s - early.arrival.latency_s == pytest.approx(DELAY_S, abs=1)
    assert order.verdict([early, late]).startswith(f"First: {early.name}. Last")


@pytest.mark.parametrize(("later_s", "spread_s"), [(0.75, 0.1), (2, 1.5)])
def test_close_or_overlapping_latencies_give_no_order(later_s, spread_s):
    listed = [
        order.Entry(str(s), Arrival(1, 20, s, (s - spread_s, s + spread_s), 0), {}, False)
        for s in (0, later_s)
    ]
    assert order.verdict(listed).startswith("No clear order")


def test_seeds_take_effect_after_picking_and_only_within_the_brain(look):
    seeds = "6.4,23.5,6;6,24,6;500,0,0"
    assert look(seeds=seeds, picking_seeds=True).result(warping.warping).seed_fit is None
    fit = look(seeds=seeds).result(warping.warping).seed_fit
    assert fit.seeds_mm.tolist() == [[6, 24, 6]]
    assert fit.peak_s > 6.5


@pytest.mark.parametrize(
    ("signs", "weights"),
    [
        ((1, 0, 0), (1, 0, 0)),
        ((-1, 1, -1), (-1, 2, -1)),
        ((1, 1, 0), (1, 1, 0)),
        ((0, 0, -1), (0, 0, -1)),
    ],
)
def test_built_contrasts_read_back_with_awkward_names(signs, weights):
    signs = dict(zip(NAMES, signs, strict=True))
    text = contrast.balanced(signs)
    (row,) = parse_contrast(text, NAMES)
    assert tuple(row.get(name, 0) for name in NAMES) == weights
    assert contrast.signs_of(text, NAMES) == signs


def test_a_typed_contrast_is_tested_and_its_names_stay_text(look):
    page = look(map="glm", contrast="go left - <b>", b_correction="fwe", b_alpha=0.05)
    assert kept_volume(page)[OTHER].all()
    assert not kept_volume(page)[EARLY].any()
    drawn = design.design_figure(page.result(glm.fit).design, glm.evaluated(page).weights)
    assert any(
        tick.startswith("&lt;b&gt;") and "−1" in tick for tick in drawn.layout.yaxis.ticktext
    )
    assert maps.measure(look(map="glm", contrast="1; go left", tail="both")).scale.title == "F"
    with pytest.raises(InputError, match='"go left"'):
        maps.statmap(look(map="glm", contrast="go right"))


def test_components_that_are_no_event_stay_off_the_map_until_selected(look):
    settings = {"map": "components", "least_peak": 0.3, "grow": False, "search_to": 32}
    found = look(**settings).result(detection)
    doubtful = next(each for each in found.components if each.verdict != "event")
    rows = found.labels == doubtful.label
    assert components.verdict(found).startswith("No event was found.")
    assert not kept_volume(look(**settings)).any()
    assert maps.thresholded(look(**settings), "a").labels[rows].all()
    chosen = look(selection=f"component:{doubtful.label}", **settings)
    assert ((maps.thresholded(chosen, "b").labels > 0) == rows).all()
    assert (selection.selected_rows(chosen, found.mask) == rows).all()


def test_dice_and_disagreements_match_the_maps_own_voxels(look):
    keys = {"first_map": 'glm:"1"', "second_map": 'glm:"1" + "<b>" + "go left"', "extent": 5}
    settings = {"workspace": "detect", "method": "compare"} | keys
    one, other = (kept_volume(look(map=keys[name], extent=5)) for name in comparison.SETTINGS[:2])
    (pair,) = comparison.overlap(look(**settings)).agreements
    assert pair.dice == pytest.approx(2 * (one & other).sum() / (one.sum() + other.sum()))
    disputed = next(r for r in disagreements.region_rows(look(**settings))[0] if r["set"]["x"] > 18)
    assert (disputed["found"], disputed["missed"]) == ("2", "1")
    in_region = round(disputed["ml_2"] * 1000 / 27)
    for token, least in ((disputed["set"]["selection"], in_region - 2), ("overlap:@24,6,18", 27)):
        page = look(selection=token, **settings)
        mask = maps.statmap(page).mask
        chosen = mask.put(selection.selected_rows(page, mask))
        assert chosen[OTHER].sum() >= least
        assert not (chosen & one).any()


@pytest.mark.parametrize(
    ("settings", "said", "file"),
    [
        (
            {"map": "glm", "contrast": "-<b> + go left", "hrf": "derivative", "contrast_stat": "F",
             "glm_drift": "polynomial", "glm_smoothing": 4, "b_correction": "fwe"},
            "its time derivative", "threshold/thresholded",
        ),
        ({"map": "latency", "seeds": "6,24,6", "warp_band": 4}, "1 seed", "threshold/thresholded"),
        ({"map": "distance", "distance_cut": 0.5}, "distance < 0.5", "dtw/under_cut"),
        (
            {"map": "components", "slot": "a", "least_peak": 0.3, "grow": False, "search_to": 32},
            "from 0 to 32 s", "detect/components",
        ),
    ],
)  # fmt: skip
def test_the_offered_commands_give_the_map_shown(look, run_script, settings, said, file):
    offered = methods(look(workspace="thresholds", **settings))
    assert said in offered["paragraph"]
    shown = kept_volume(look(**settings), settings.get("slot", "b"))
    assert shown.any()
    assert (run_script(offered["script"], file) == shown).all()


def test_each_compared_map_is_reproduced_in_its_own_folder(look, run_script):
    offered = methods(look(workspace="detect", method="compare", second_map='glm:"go left"'))
    assert "Dice was 0.0" in offered["paragraph"]
    second = run_script(offered["script"], "map2/threshold/thresholded")
    assert second[OTHER].all()
    assert not run_script("", "threshold/thresholded")[OTHER].any()


@pytest.mark.parametrize("token", ["component:x", "component:99", "overlap:@1,2", "overlap:x"])
def test_a_token_that_names_nothing_selects_nothing(look, token):
    assert selection.parts(look(selection=token)) == []


def test_without_events_only_model_free_detection_is_offered(site):
    bare = Site(site.settings)
    bare.study = replace(site.study, runs=(replace(site.study.runs[0], events=None),))
    page = Page(bare, View(workspace="detect"), silent)
    assert maps.chosen_key(page) == "components"
    assert page.amendments["method"] == "model-free"
    for method in ("glm", "warping", "compare"):
        with pytest.raises(EmptyError, match="events"):
            maps.statmap(Page(bare, View(workspace="detect", method=method), silent))
