import numpy as np
from scipy.io import savemat

from support.browser import serving
from support.pictures import FROM_THE_TOP, green, in_scene, share_near


def test_an_edge_is_drawn_while_its_interpolated_weight_passes_the_filter(
    visit, page_cache, tmp_path
):
    positions_mm = np.array([[x, y, z] for y, z in ((40, 0), (-40, 9)) for x in (-40, 40)], float)
    rising, falling, weak = [0.6, 0.6, 0.6, 0.6, 1.0], [1.0, 0.6, 0.6, 0.6, 0.6], [0.1] * 5
    arrays = {
        "positions": positions_mm,
        "neighbours": np.array([[2.0, 3], [1, 4], [4, 1], [3, 2]]),
        "weights": np.array([rising, weak, rising, weak, falling, weak, falling, weak]),
    }
    savemat(tmp_path / "simulated.mat", arrays)
    with serving(tmp_path / "simulated.mat", "--tr", 1, BOLDSCOPE_CACHE=page_cache) as server:
        look = {"camera": FROM_THE_TOP, "edge_width": 4, "edge_low": 0, "edge_high": 1}
        tab = visit(server, workspace="network", edge_filter="high", edge_from=0.8, **look)
        middles = [in_scene(tab, (x, y, z)) for x, y, z in ((-20, 40, 0), (-20, -40, 9))]
        drawn = {}
        for t in (0.4, 0.6, 3.4, 3.6):
            edges = green(tab.set(t=t).pixels("#scene-host"))
            drawn[t] = [bool(share_near(edges, middle, 3)) for middle in middles]
        assert drawn == {
            0.4: [False, True],
            0.6: [False, False],
            3.4: [False, False],
            3.6: [True, False],
        }
        tab.close()
