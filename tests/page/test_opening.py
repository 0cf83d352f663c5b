"""Opening one's own data without a command line."""

import base64

from support.browser import serving
from support.data import noise, save_nifti
from support.studies import put

DROP = """([name, content]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
    document.querySelector("main").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""  # noqa: E501


def idle(tab):
    tab.page.wait_for_selector("#opening[open][aria-busy=false]")


def press(tab, name):
    tab.page.locator("#opening").get_by_role("button", name=name).first.click()
    idle(tab)


def show(tab):
    with tab.page.expect_event("load"):
        tab.page.locator("#opening").get_by_role("button", name="Show").click()
    tab.page.wait_for_selector("body[data-state]", state="attached")
    tab.settle()


def drop(tab, name, content):
    tab.page.evaluate(DROP, [name, base64.b64encode(content).decode()])
    idle(tab)


def test_a_question_is_answered_and_files_are_browsed_and_dropped(visit, tmp_path, page_cache):
    for subject in ("s1", "s2"):
        folder = tmp_path / "study" / subject
        folder.mkdir(parents=True)
        save_nifti(folder / "bold.nii", noise((8, 8, 8, 40)), tr_s=0)
    put(tmp_path / "own" / "log.csv", "onset,duration,trial_type\n10,10,go\n")
    save_nifti(tmp_path / "own" / "zstat1.nii", noise((8, 8, 8), sd=2, baseline=1))
    settings = {"BOLDSCOPE_WORK": tmp_path / "work", "BOLDSCOPE_MAX_UPLOAD_BYTES": 9000}
    with serving(tmp_path / "study", BOLDSCOPE_CACHE=page_cache, **settings) as server:
        tab = visit(server, workspace="thresholds")
        assert "--tr" not in tab.text(".notice")
        tab.page.get_by_role("button", name="Answer…").click()
        idle(tab)
        tab.page.fill("[name=tr_s-asked]", "2.5")
        press(tab, "Set")
        assert "2.5 s, as given" in tab.text("#opening .found")
        tab.page.keyboard.press("Escape")

        drop(tab, "big.nii", bytes(9001))
        assert "BOLDSCOPE_MAX_UPLOAD_BYTES" in tab.text("#opening .alert")
        assert not any("/uploads/" in address for address in tab.requests)
        drop(tab, "log.csv", b"onset,duration,trial_type\n10,10,<b>go</b>\n")
        press(tab, "Events")
        tab.page.fill("[name=tr_s]", "2")
        show(tab)
        assert tab.page.locator(".notice:visible").count() == 0
        assert tab.view["workspace"] == "thresholds"
        assert "<b>go</b> (1)" in tab.page.locator("#about-text").text_content()
        assert max(max(trace["x"], default=0) for trace in tab.plot("timeline")) >= 78

        tab.page.click("#open")
        idle(tab)
        tab.page.locator("#opening [webkitdirectory]").set_input_files(tmp_path / "own")
        tab.page.wait_for_selector("#opening .form")
        assert "zstat1: z" in tab.text("#opening .found")
        press(tab, "Add Anatomy")
        press(tab, "zstat1.nii")
        assert "zstat1.nii" in tab.text("[data-field=anat]")
        show(tab)
        assert (tab.view["overlay"], len(tab.view["study"])) == ("map", 16)
        assert len(tab.rows("clusters")) > 0
