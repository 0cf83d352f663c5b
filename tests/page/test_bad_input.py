"""Each bad file gets one message, the same on the command line and on the page."""

import pytest

from support.browser import serving
from support.data import noise, save_nifti

CAUSES = {
    "missing": "bold.nii.gz",
    "truncated": "truncated",
    "text": "bold.nii.gz",
    "volume": "3-D",
    "late": "900 s",
}


def write_run(folder, fault=None):
    folder.mkdir()
    bold = save_nifti(folder / "bold.nii.gz", noise((8, 8, 8, 24)), code=1)
    onset_s = 900 if fault == "late" else 10
    (folder / "events.tsv").write_text(f"onset\tduration\ttrial_type\n{onset_s}\t10\t<b>go</b>\n")
    return bold


def damage(bold, fault):
    if fault == "missing":
        bold.unlink()
    elif fault == "truncated":
        bold.write_bytes(bold.read_bytes()[:20_000])
    elif fault == "text":
        bold.write_text("These are notes, and not an image.\n" * 30)
    elif fault == "volume":
        save_nifti(bold, noise((8, 8, 8)))


@pytest.mark.parametrize("fault", CAUSES)
def test_serving_a_bad_run_gives_one_message(boldscope, tmp_path, fault):
    bold = write_run(tmp_path / "run", fault)
    damage(bold, fault)
    outcome = boldscope(bold, "--events", bold.with_name("events.tsv"), "--no-browser")
    assert outcome.status == 2
    (message,) = outcome.err.splitlines()
    assert CAUSES[fault] in message


def test_the_page_gives_one_message_for_a_bad_run_and_goes_on(visit, tmp_path, page_cache):
    runs = {fault: write_run(tmp_path / fault, fault) for fault in (*CAUSES, "a-sound")}
    manifest = (
        'version = 1\n[[runs]]\nbold = "{subject}/bold.nii.gz"\nevents = "{subject}/events.tsv"\n'
    )
    (tmp_path / "boldscope.toml").write_text(manifest)
    with serving(tmp_path, BOLDSCOPE_CACHE=page_cache) as server:
        tab = visit(server, subject="a-sound", workspace="thresholds", speed="fast")
        assert 'Speed is "fast"' in tab.text(".notice")
        tab.click(".notice button")
        for fault, cause in CAUSES.items():
            damage(runs[fault], fault)
            tab.set(subject=fault)
            (message,) = tab.page.locator(".notice span").all_inner_texts()
            assert cause in message
        tab.set(subject="a-sound")
        assert tab.page.locator(".notice").count() == 0
        assert "<b>go</b>" in tab.page.locator("#timeline .legend").text_content()
        assert tab.view["map"] == "glm"
        assert "not MNI" in tab.click("[data-opens=about]").text("#about")
        assert tab.text("#place") == ""
        tab.close()
