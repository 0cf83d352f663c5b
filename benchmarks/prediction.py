"""The split-and-warp experiment: how far predicted ROIs lie from where a known warp took them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import REAL_DATA
from boldscope.compute.fibres.index import build_index
from boldscope.compute.fibres.matching import Template
from boldscope.compute.fibres.prediction import PredictionParameters, predict_rois
from boldscope.compute.io.tracts import read_tracts
from tests.support.fibres import simulated_bundles, split_and_warp

_TARGET_MM = 2.5
_WARPS = range(10, 18)  # the method's constants were chosen on warps 0 to 3


def compare() -> Iterator[str]:
    """Predict 20 ROIs together and each alone, and from fibres that have nothing to match."""
    path = REAL_DATA / "tracts/formats/stroke.trk.gz"
    lines = read_tracts(path) if path.is_file() else simulated_bundles(30_000, n_bundles=200)
    parameters = PredictionParameters()
    starts, together, alone, truths = [], [], [], []
    for seed in _WARPS:
        index, rois, subject, truth_mm = split_and_warp(lines, seed)
        templates = [Template(index, rois)]
        together += predict_rois(templates, subject, rois, parameters)
        alone += [predict_rois(templates, subject, [roi], parameters)[0] for roi in rois]
        starts += rois
        truths.append(truth_mm)

    def errors_mm(placed):
        return np.linalg.norm([roi.centre_mm for roi in placed] - np.vstack(truths), axis=1)

    yield f"Split and warp, {lines.name}: {errors_mm(starts).mean():.2f} mm before prediction"
    for how, found in (("each alone", alone), ("together", together)):
        error_mm = errors_mm([one.roi for one in found])
        by_warp = [part.mean() for part in np.array_split(error_mm, len(_WARPS))]
        yield (
            f"  {len(found)} ROIs, {how}: {error_mm.mean():.2f} mm (warps {min(by_warp):.2f} to "
            f"{max(by_warp):.2f}, worst ROI {error_mm.max():.1f}; target {_TARGET_MM} mm, "
            f"{'met' if error_mm.mean() <= _TARGET_MM else 'MISSED'})"
        )
    confidence = np.array([one.confidence for one in together])
    for level in np.unique(confidence):
        chosen = error_mm[confidence == level]
        yield f"  confidence {level}: {len(chosen)} ROIs, {chosen.mean():.2f} mm"
    centre_mm = lines.points_mm.mean(axis=0)
    turned = replace(lines, points_mm=(lines.points_mm - centre_mm) * [-1, -1, 1] + centre_mm)
    wrong = predict_rois(templates, build_index(turned), rois, parameters)
    doubted = sum(one.confidence in ("low", "none") for one in wrong)
    yield f"  brain turned back to front: {doubted} of {len(wrong)} have low or no confidence"
