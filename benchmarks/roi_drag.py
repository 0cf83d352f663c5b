"""The server's part of one step of a drag: 16 ROIs and 100,000 simulated streamlines."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Comparison, event_related_scan, require_agreement, scratch
from boldscope.compute.rois.creation import starting_rois
from boldscope.compute.rois.library import UNDO_STEPS, RoiLibrary
from boldscope.compute.rois.network import RoiParameters
from boldscope.compute.rois.sets import MNI, RoiSet
from boldscope.compute.rois.shapes import Point
from boldscope.compute.study.recipes.rois import LiveUpdate, live_update, roi_groundwork
from boldscope.compute.study.scan import Scan
from tests.support.fibres import fibres_near, save_tracts, simulated_bundles

_LIMIT_S = 0.05
_STEPS = 100


def compare() -> Iterator[Comparison]:
    """Drag an ROI through the thick of the fibres, reading the saved set anew at each step."""
    lines = simulated_bundles(100_000, n_bundles=200, n_points=80, reach_mm=60)
    opened = event_related_scan()
    opened.ensure_files()
    tracts = save_tracts(scratch("drag.tck"), lines)
    source = replace(opened.source, tracts=(tracts,), simulation=None)
    parameters, library = RoiParameters(), RoiLibrary(scratch("work"))
    roi_groundwork(Scan(source, opened.store), parameters.cleaning).get()
    rois = RoiSet.of((starting_rois("Working memory") + starting_rois("Default mode"))[:16], MNI)
    name, saved = rois.names[0], library.create("drag", rois)
    for at in range(UNDO_STEPS):  # a full history makes the file as long as it gets
        saved = library.edit(
            "drag", saved.revision, "Move", lambda s, x=at / 10: s.moved(name, (x, 0, 0), None, MNI)
        )

    def step(centre_mm: Point) -> tuple[float, LiveUpdate]:
        start = time.perf_counter()
        scan = Scan(source, opened.store)
        update = live_update(scan, library.open("drag"), parameters, name, centre_mm, scan)
        return time.perf_counter() - start, update

    step((0, 0, 0))
    seconds, updates = zip(*(step((x, -5, 10)) for x in np.linspace(-40, 40, _STEPS)), strict=True)
    middle = updates[_STEPS // 2]
    expected = len(fibres_near(lines, middle.rois[0].centre_mm, 6.0001))
    require_agreement(middle.fibres.counts[0, 0] == expected, "The dragged ROI's fibres")
    most = max(update.fibres.counts[0, 0] for update in updates)
    for what, share in (("median", 50), ("95th percentile", 95)):
        work = f"A drag step, 16 ROIs, 100,000 streamlines (up to {most:,} in the ROI), {what}"
        yield Comparison(work, "the limit", float(np.percentile(seconds, share)), _LIMIT_S, 1)
