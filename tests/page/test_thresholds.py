import numpy as np

from boldscope.compute.demo.truth import CASCADE, WEAK, Subject
from support.browser import serving
from support.pictures import on_mip, on_slice, share_near, warm

AXIAL = "#slices [data-plane=axial]"


def mip(slot):
    return f"#sides [data-mip={slot}][data-plane=axial]"


def responses(tab):
    return {trace["name"].split()[0]: trace for trace in tab.plot("response") if trace["name"]}


def test_a_click_on_a_blob_shows_whether_it_follows_the_task(visit, demo_server):
    tab, subject = visit(demo_server, workspace="thresholds"), Subject("sub-01")
    weak_mm = subject.centre_mm(WEAK)
    tab.click(mip("b"), position=on_mip(tab, mip("b"), weak_mm))
    assert np.linalg.norm([tab.view[axis] for axis in "xyz"] - weak_mm) < WEAK.radius_mm + 4
    (row,) = (row for row in tab.rows("clusters") if row["selected"] and "voxels" in row)
    assert row["a"] == row["b"] == row["voxels"] > row["c"]
    assert f"({row['voxels']} voxels)" in tab.text("#timeline-focus")
    assert "not a second test" in tab.text("#response footer")

    tab.page.wait_for_selector(f"#clusters .ag-row[row-id='{row['id']}']")
    tab.page.hover("#clusters .ag-root")
    tab.page.mouse.wheel(0, -10_000)
    tab.click("#clusters .ag-row[row-id='1-0']")
    assert np.linalg.norm([tab.view[axis] for axis in "xyz"] - subject.centre_mm(CASCADE[0])) < 12
    faces, words = (max(responses(tab)[name]["y"]) for name in ("faces", "words"))
    assert faces > 2 * words

    counts = [tab.text(f"#sides [data-caption={slot}]").split("\n")[1] for slot in "bc"]
    b, c = (int(count.split()[0]) for count in counts)
    assert f"Only B: {b - c}" in tab.text("#sides [data-bar=difference]")
    tab.choose("c_correction", "FWE")
    assert "Bonferroni" in tab.text("#sides [data-caption=c]")
    tab.page.locator("[data-control=b_alpha] input:visible").fill("0.01")
    tab.page.wait_for_url("**b_alpha=0.01**")
    assert tab.settle().text("#sides [data-caption=b]") == tab.text("#sides [data-caption=a]")


def test_listening_brightens_both_temporal_lobes_and_exposes_a_swapped_name(
    visit, real_data, page_cache
):
    folder = real_data / "auditory"
    maps = "--map", folder / "spm_3mm/spmT_0001.nii", "--map", folder / "spm_2mm/spmT_0002.nii"
    run = folder / "bold.nii.gz", "--events", folder / "events.tsv"
    lobes = (-58, -26, 10), (60, -22, 10)
    with serving(*run, *maps, BOLDSCOPE_CACHE=page_cache) as server:
        tab = visit(server, workspace="thresholds", x=0, y=0, z=10, outlines=False)
        for time_s, listening in ((140, True), (196, False), (308, True), (364, False)):
            glow = warm(tab.set(t=time_s).pixels(AXIAL))
            shares = [share_near(glow, on_slice(tab, "axial", lobe), 4) for lobe in lobes]
            assert min(shares) > 0.3 if listening else max(shares) == 0, (time_s, shares)
        blobs = warm(tab.pixels(mip("b")))
        assert min(share_near(blobs, on_mip(tab, mip("b"), lobe), 2) for lobe in lobes) > 0.5
        assert "3,008 voxels\n53 clusters" in tab.text("#sides [data-caption=b]")
        assert "2,430 voxels" in tab.text("#sides [data-caption=c]")

        tab.choose("map", "Rest>sound").click("#clusters .ag-row[row-id='1-0']")
        response = responses(tab)["listening"]
        assert response["y"][response["x"].index(21)] > 0.5
        tab.close()
