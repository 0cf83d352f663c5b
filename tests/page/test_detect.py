"""A newcomer's paths through the Detect workspace, on the simulated study."""

import numpy as np

from boldscope.compute.demo import truth
from support.pictures import centre_of, click_plot, on_mip, on_slice, share_near, warm

AXIAL_MIP = "#mips [data-plane=axial]"


def crosshair(tab):
    view = tab.view
    return np.array([view["x"], view["y"], view["z"]])


def colour_at(tab, point_mm):
    place = on_mip(tab, AXIAL_MIP, point_mm)
    return tab.pixels(AXIAL_MIP)[round(place["y"]), round(place["x"])]


def test_which_region_responds_first_and_which_later(visit, demo_server):
    tab = visit(demo_server, workspace="detect")
    tab.click("text=Which region responds first?")
    first, last = tab.text("#order-verdict").split("Last")
    assert "Right fusiform" in first
    assert "Right inferior frontal" in last
    assert "Latency (s)" in tab.text("#mips .colour-bar")
    early, late = (colour_at(tab, truth.CASCADE[k].centre_mm) for k in (0, -1))
    assert early[2] > early[0] + 50, "the fusiform is blue-green"
    assert late[0] > late[2] + 50, "the frontal region is yellow"

    (dots,) = tab.plot("order")
    click_plot(tab, "order", dots["x"][-1], dots["y"][-1])
    assert np.linalg.norm(crosshair(tab) - truth.CASCADE[-1].centre_mm) < 18
    assert "Cluster" in tab.text("#timeline-focus")
    path, voxel, reference = tab.plot("alignment")
    assert (voxel["name"], reference["name"]) == ("voxel", "reference")
    # Between blocks both series are flat, and the path wanders.
    voxel_s, reference_s = np.array(path["x"][::3]), np.array(path["x"][1::3])
    rising = np.isin((reference_s - 14) % 60, (4, 6, 8))
    assert np.mean((voxel_s - reference_s)[rising]) > 2, "the voxel trails"

    tab.click("text=Pick seeds")
    place = on_slice(tab, "axial", crosshair(tab))
    tab.click("#slices [data-plane=axial] canvas", position=place)
    assert np.allclose(np.array(tab.view["seeds"].split(","), float), crosshair(tab), atol=2)
    assert [trace["name"] for trace in tab.plot("reference")] == ["epochs", "mode", "fit"]
    tab.click("#slices [data-plane=axial] canvas", position=place)
    assert tab.view["seeds"] == ""

    click_plot(tab, "distances", 0.35, 0.01)
    assert f"distance < {tab.view['distance_cut']}" in tab.text("#mips footer")

    tab.click("text=Which voxels follow my design?")
    tab.click("#contrast [aria-label=words] >> text=−")
    assert "faces - words" in tab.text("#mips footer")
    tab.page.fill("#contrast input", "faces - hoses")
    tab.page.press("#contrast input", "Enter")
    assert '"faces", "words"' in tab.page.locator(".notice").inner_text()
    tab.set(contrast="words")

    tab.click("text=Where do two or three maps differ?")
    disputed = next(row for row in tab.rows("disagreements") if row["found"] == "1")
    tab.click(f"#disagreements [row-id='{disputed['id']}']")
    assert f"{disputed['region']}, only in map 1" in tab.text("#timeline-focus")
    peaks = {trace["name"].split()[0]: max(trace["y"]) for trace in tab.plot("response")[2:]}
    assert peaks["words"] > peaks["faces"]
    overlap = "[data-mip=overlap][data-plane=axial]"
    tab.click(f"{overlap} canvas", position=on_mip(tab, overlap, truth.CASCADE[-1].centre_mm))
    assert "Patch only in map 2" in tab.text("#timeline-focus")


def test_when_and_where_did_anything_happen(visit, demo_server):
    event = truth.EVENT
    tab = visit(demo_server, size=(1280, 720), run="single", workspace="detect")
    tab.click("text=When and where did anything happen?")
    assert tab.text("#components-verdict").startswith("One event: Right")
    assert "putamen" in tab.rows("components")[0]["regions"]

    tab.click("#components .ag-row")
    assert event.onset_s < tab.view["t"] < event.onset_s + event.duration_s + 6
    assert np.linalg.norm(crosshair(tab) - event.region.centre_mm) < 10
    assert "Component 1" in tab.text("#timeline-focus")
    lit = warm(tab.pixels("#slices [data-plane=axial]"))
    assert share_near(lit, on_slice(tab, "axial", crosshair(tab)), reach=4) > 0.4
    place = on_mip(tab, AXIAL_MIP, crosshair(tab))
    assert np.allclose(centre_of(warm(tab.pixels(AXIAL_MIP))), [place["x"], place["y"]], atol=6)
    course = tab.plot("component-times")[-1]
    assert course["x"][np.argmax(course["y"])] == tab.view["t"]

    tab.set(selection="", run="rest")
    assert tab.text("#components-verdict").startswith("No event was found.")
    assert not warm(tab.pixels(AXIAL_MIP)).any()
    tab.click("text=Which region responds first?")
    assert "needs the run's events" in tab.text("#order .state")
