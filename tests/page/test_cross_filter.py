import itertools

import numpy as np

from boldscope.compute.atlas import shipped_atlas
from boldscope.compute.demo.truth import CASCADE, NETWORKS, REGIONS, Subject
from support.pictures import (
    FROM_THE_TOP,
    click_plot,
    green,
    in_scene,
    on_mip,
    on_plot,
    on_slice,
    share_near,
    warm,
)

SUBJECT = Subject("sub-01")
AAL = {name: label for label, name in shipped_atlas("aal").names.items()}
MIP = "#mips [data-plane=axial]"


def selected_names(tab):
    return [row["region"] for row in tab.rows("region-list") if row["selected"]]


def assert_every_view_shows(tab, name):
    (row,) = (row for row in tab.rows("region-list") if row["selected"])
    assert row["region"] == tab.text("#selection-name") == name
    assert tab.text("#timeline-focus") == f"{name} ({row['nodes']:,.0f} voxels)"
    assert sum(tab.plot("degrees")[1]["y"]) == row["nodes"]
    assert tab.text("#aicc .annotation") == "selection"


def test_planted_networks_stand_out_by_default_with_and_without_the_edge_budget(visit, demo_server):
    tab = visit(demo_server)
    centres = [[SUBJECT.centre_mm(region) for region in network.regions] for network in NETWORKS]
    drawn = []
    for all_edges in (False, True):
        pixels = tab.set(all_edges=all_edges).pixels("#scene-host")
        lit, edges = pixels.max(axis=-1) > 90, green(pixels)
        for network in centres:
            assert np.mean([share_near(lit, in_scene(tab, centre)) for centre in network]) > 0.5
            pairs = itertools.combinations(network, 2)
            assert max(share_near(edges, in_scene(tab, (a + b) / 2)) for a, b in pairs) > 0.5
        assert lit.mean() < 0.15, "a hairball"
        drawn.append(edges)
    assert (drawn[0] & drawn[1]).sum() > 0.7 * (drawn[0] | drawn[1]).sum()

    # Pale nodes pass for green too, so edges are counted against the same moment without them.
    without_edges = green(tab.set(all_edges=False, edges="none", t=40).pixels("#scene-host"))
    before, asked = tab.set(edges="all", t=0).pixels("#scene-host"), len(tab.requests)
    assert (tab.set(t=40).pixels("#scene-host") != before).any()
    assert green(tab.set(exponent=0).pixels("#scene-host")).sum() < 0.8 * drawn[0].sum()
    filtered = green(tab.set(edge_filter="high", edge_from=0.99).pixels("#scene-host"))
    assert (filtered & ~without_edges).mean() < 0.003
    tab.set(exponent=1, edge_filter="low", edge_to=0.99)
    assert "No GPU: 8,000 of the" in tab.text("#scene-remarks")
    assert tab.requests[asked:] == []


def test_a_click_in_any_view_selects_a_region_in_all(visit, demo_server):
    tab = visit(demo_server, x=40, y=-52, z=-18, camera=FROM_THE_TOP)
    blobs = warm(tab.pixels(MIP)).sum()
    tab.click("#slices [data-plane=axial]", position=on_slice(tab, "axial", (-36, -52, -18)))
    assert_every_view_shows(tab, "Left fusiform gyrus")
    assert warm(tab.pixels(MIP)).sum() < blobs / 5
    angular = in_scene(tab, SUBJECT.centre_mm(NETWORKS[0].regions[2]))
    assert share_near(tab.pixels("#scene-host").max(axis=-1) > 120, angular, 3) < 0.3

    tab.page.keyboard.press("Escape")
    assert selected_names(tab.settle()) == []
    tab.click("#scene-host", position=angular)
    assert_every_view_shows(tab, "Left angular gyrus")

    tab.set(selection="").click(MIP, position=on_mip(tab, MIP, (40, -54, -18)))
    assert_every_view_shows(tab, "Right fusiform gyrus")
    partner = next(row for row in tab.rows("region-list") if not row["selected"])
    assert partner["region"] == shipped_atlas("aal").place(SUBJECT.centre_mm(CASCADE[1])).name
    tab.click(f"#region-list .ag-row[row-id='{partner['id']}']", modifiers=["Shift"])
    assert sorted(selected_names(tab)) == sorted(["Right fusiform gyrus", partner["region"]])

    tab.click("#region-list button:text-is('Clusters')")
    narrowed = len(tab.rows("clusters"))
    assert 0 < narrowed < len(tab.click(".chip").rows("clusters")) / 3

    tab.click("nav button:text-is('Network')")
    names = tab.plot("matrix")[0]["x"]
    pair = "Left angular gyrus", "Right angular gyrus"
    tab.click("#matrix .enlarge")
    click_plot(tab, "matrix", *map(names.index, pair))
    assert sorted(tab.view["selection"].split("|")) == [f"region:{AAL[name]}" for name in pair]


def test_brushing_finds_hubs_and_a_voxel_shows_its_correlation_map(visit, demo_server):
    tab = visit(demo_server, x=0, y=-54, z=30)
    everyone = tab.plot("degrees")[0]
    on_plot(tab, "degrees", 60, 100)
    tab.page.mouse.down()
    on_plot(tab, "degrees", 100, 100)
    on_plot(tab, "degrees", everyone["x"][-1], 100)
    tab.page.mouse.up()
    tab.page.wait_for_url("**selection=degree**")
    hubs = tab.settle().plot("degrees")[1]
    assert all(
        n == (total if x > 63 else 0)
        for x, n, total in zip(hubs["x"], hubs["y"], everyone["y"], strict=True)
        if abs(x - 60) > 3
    )
    points_mm = np.array(tab.script("network/feeds", "[...m.graph.data.points]")).reshape(-1, 3)
    chosen = np.array(tab.script("network/feeds", "[...m.marks.data.marks]"))[::3] > 0
    centres_mm = np.array([SUBJECT.centre_mm(region) for region in REGIONS])
    assert chosen.sum() == sum(hubs["y"]) > 10
    assert np.linalg.norm(points_mm[chosen, None] - centres_mm, axis=-1).min(axis=1).max() < 16

    tab.set(selection="").choose("overlay", "Correlation with the voxel")
    glow = warm(tab.pixels("#slices [data-plane=axial]"))
    partner, stranger = (
        SUBJECT.centre_mm(network.regions[index])
        for network, index in ((NETWORKS[0], 2), (NETWORKS[3], 0))
    )
    assert share_near(glow, on_slice(tab, "axial", partner), 3) > 0.8
    assert share_near(glow, on_slice(tab, "axial", stranger), 3) < 0.1

    tab.page.keyboard.press("/")
    tab.page.keyboard.type("left fusiform\n")
    assert_every_view_shows(tab.settle(), "Left fusiform gyrus")
    assert tab.text("#place") == "Left fusiform gyrus"
