"""Labels, contrast and focus by axe-core, the keys, and a stage that fits a small window."""

from axe_playwright_python.sync_playwright import Axe

from boldscope.app.workspaces import WORKSPACES

_OVERFLOWING = """() => [...document.querySelectorAll("#top, .card:not([hidden])")]
    .filter((part) => {
        const { right, bottom } = part.getBoundingClientRect();
        return right > innerWidth || bottom > innerHeight;
    }).map(({ id }) => id)"""


def violations(tab):
    found = Axe().run(tab.page).response["violations"]
    return [(rule["id"], node["target"]) for rule in found for node in rule["nodes"]]


def test_every_workspace_and_dialog_passes_axe_and_fits_1280_by_720(visit, demo_server):
    tab = visit(demo_server, size=(1280, 720), workspace="thresholds")
    tab.page.evaluate("() => document.querySelectorAll('details').forEach((d) => (d.open = true))")
    for digit, workspace in enumerate(WORKSPACES, 1):
        tab.page.keyboard.press(str(digit))
        assert tab.settle().view["workspace"] == workspace.name
        assert violations(tab) == [], workspace.name
        assert tab.page.evaluate(_OVERFLOWING) == [], workspace.name
    for opener in ("[data-opens=views]", "[data-opens=help]", "#top button:text-is('Open')"):
        tab.click(opener).page.wait_for_selector("dialog[open]")
        assert violations(tab) == [], opener
        tab.page.keyboard.press("Escape")
        assert tab.settle().page.locator("dialog[open]").count() == 0, opener

    nameless = "() => document.getElementById('stage').append(document.createElement('button'))"
    tab.page.evaluate(nameless)
    assert [rule for rule, _ in violations(tab)] == ["button-name"], "axe sees the page"
