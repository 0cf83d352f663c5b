import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence


def export(tab, card, title):
    if not tab.page.locator("#export-menu").is_visible():
        tab.page.click(f"#{card} .export")
    with tab.page.expect_download() as waiting:
        tab.page.locator("#export-menu").get_by_role("button", name=title).click()
    assert waiting.value.suggested_filename.startswith("simulated_sub-01_blocks_")
    return io.BytesIO(waiting.value.path().read_bytes())


def colourful(picture):
    return np.ptp(np.asarray(picture.convert("RGB")), axis=2) > 100


def side_of_colour(picture, across):
    """Give the mean place of strong colour, from -1 to 1, in a stretch of a picture's width."""
    left, right = (round(share * picture.width) for share in across)
    columns = np.nonzero(colourful(picture)[: round(0.75 * picture.height), left:right])[1]
    return 2 * columns.mean() / (right - left) - 1


def test_a_result_goes_into_a_paper(visit, demo_server):
    tab = visit(demo_server, workspace="thresholds", overlay="map", slot="c", x=36, y=-52, z=-16)
    slices = Image.open(export(tab, "slices", "Picture"))
    assert slices.width == round(180 / 25.4 * 300)
    assert slices.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert slices.getpixel((0, 0)) == (255, 255, 255, 255)
    assert side_of_colour(slices, (0, 0.31)) > 0.2  # the planted right fusiform blob
    tab.set(radiological=True)
    assert side_of_colour(Image.open(export(tab, "slices", "Picture")), (0, 0.31)) < -0.2

    for card in ("sides", "scene"):
        tab.page.click(f"#{card} .export")
        tab.page.get_by_label("Width", exact=True).select_option("85")
        picture = Image.open(export(tab, card, "Picture"))
        assert picture.width == round(85 / 25.4 * 300)
        assert picture.getpixel((0, picture.height // 2)) == (255, 255, 255, 255)
        assert colourful(picture)[: round(0.8 * picture.height)].sum() > 300

    svg = export(tab, "response", "Plot (SVG)").read()
    words = set(ElementTree.fromstring(svg).itertext())
    assert {"Simulated data", "Time from onset (s)"} <= words
    numbers = pd.read_csv(export(tab, "response", "The numbers"), sep="\t")
    drawn = next(trace for trace in tab.plot("response") if trace["name"].startswith("faces"))
    faces = numbers[numbers.series == drawn["name"]]
    np.testing.assert_allclose(faces.value, drawn["y"], atol=1e-5)
    np.testing.assert_allclose((faces.lower + faces.upper) / 2, faces.value, atol=1e-5)
    assert (faces.upper >= faces.lower).all()

    listed = pd.read_csv(export(tab, "clusters", "The table"), sep="\t")
    whole = pd.read_csv(export(tab, "clusters", "Every cluster"), sep="\t")
    assert listed.Voxels.dropna().tolist() == whole.n_voxels.tolist()
    hostile = 'm.tsv([["=1+1", -1, "a\\tb", null]]).text()'
    assert tab.script("exports/files", hostile) == '\'=1+1\t-1\t"a\tb"\tn/a\n'

    tab.click("[data-opens=methods]")
    assert f"This left {whole.n_voxels.sum():,} voxels" in tab.text("#methods p.text")
    assert "--alpha 0.01 --correction fdr" in tab.text("#methods pre")
    tab.page.keyboard.press("Escape")

    tab.set(overlay="bold", play="average", condition="is:faces", speed=20)
    before = tab.text("#time")
    start_s, end_s = tab.script("playback/clock", "m.schedule.data.segments[0]")
    film = Image.open(export(tab, "slices", "Playback"))
    frames = [(colourful(f).sum(), f.info["duration"]) for f in ImageSequence.Iterator(film)]
    colour, lasting_ms = np.transpose(frames)
    assert lasting_ms[:-1].sum() == pytest.approx(1000 * (end_s - start_s) / 20, abs=100)
    assert colour.max() > 1.5 * colour[0]
    assert tab.text("#time") == before

    saved = tab.view
    tab.click("[data-opens=views]")
    tab.page.get_by_label("Name for this view").fill("<b>Figure 2</b>")
    tab.page.keyboard.press("Enter")
    tab.page.wait_for_selector("#views .name")
    tab.click("text=Reset the view")
    assert (tab.view["radiological"], tab.view["workspace"]) == (False, "thresholds")
    tab.click("[data-opens=views]")
    tab.page.get_by_role("button", name="<b>Figure 2</b>").click()
    tab.page.wait_for_selector("#views", state="hidden")
    assert tab.settle().view == saved
