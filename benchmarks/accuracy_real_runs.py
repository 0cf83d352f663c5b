"""The GLM beside SPM, and time warping beside the GLM, on the real runs.

Run it as ``python -m benchmarks.accuracy_real_runs``.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import stats
from sklearn.metrics import roc_auc_score

from benchmarks.harness import REAL_DATA, scratch
from boldscope.compute.activation.glm.contrasts import Contrast, evaluate_contrast, usual_contrasts
from boldscope.compute.activation.glm.fit import fit_glm
from boldscope.compute.activation.glm.parameters import GlmParameters, Noise
from boldscope.compute.activation.warping.analysis import warp_run
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.atlas import shipped_atlas
from boldscope.compute.events import Condition, Events
from boldscope.compute.grid import Mask
from boldscope.compute.io.maps import read_map
from boldscope.compute.io.spm import read_model
from boldscope.compute.run import Run
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.single import single_run
from boldscope.compute.study.store import Store

_SHAM_DESIGNS = 60
_SHAM_VOXELS = 4000


def report(name: str) -> None:
    """Print one run's figures."""
    folder = REAL_DATA / name
    source = single_run(folder / "bold.nii.gz", events=folder / "events.tsv")
    scan = Scan(source, Store(scratch("store")))
    run, events = scan.run.get(), scan.require_events("this benchmark")
    fit = fit_glm(run, events, None, GlmParameters())
    statmap = evaluate_contrast(fit, usual_contrasts(events.names)[0]).statmap
    t, world_mm = statmap.values, run.mask.world_mm
    peak_mm = world_mm[t.argmax()]
    print(f"{name}: peak t {t.max():.1f} at {peak_mm}, {shipped_atlas('gyrus').place(peak_mm)}")
    print(f"  residual FWHM {fit.fwhm_mm.round(1)} mm, resels {np.round(fit.resels, 1)}")
    if name == "auditory":
        spm = read_map(folder / "spm_2mm/spmT_0002.nii")
        rows = spm.mask.rows_at(world_mm)
        r = np.corrcoef(t[rows >= 0], spm.values[rows[rows >= 0]])[0, 1]
        resels = np.round(read_model(folder / "spm_2mm/SPM.mat").resels, 1)
        print(f"  r with SPM's map {r:.3f}; SPM's resels {resels}")

    judged = (t > 5) | (np.abs(t) < 2)
    seeds_mm = tuple(map(tuple, world_mm[np.argsort(-t)[:10]]))
    variants = {"default": {}, "seeds": {"seeds_mm": seeds_mm}, "free": {"band_s": None}}
    for variant, settings in variants.items():
        warping = warp_run(run, events, None, WarpingParameters(**settings))
        scores = -warping.distance[judged], warping.statmap.values[judged]
        by_distance, by_p = (roc_auc_score(t[judged] > 5, score) for score in scores)
        print(f"  time warping, {variant}: AUC {by_distance:.3f} by distance, {by_p:.3f} by p")

    rates = 100 * np.array([*_sham_rates(run)])
    mean, error = rates.mean(), rates.std() / np.sqrt(len(rates))
    print(f"  voxels under p = .05 for random onsets: {mean:.1f}% (standard error {error:.1f})")
    for noise, duration_s in product(("ar1", "pink"), (2, 20)):
        rates = 100 * np.array([*_sham_glm_rates(run, events, duration_s, noise)])
        mean, error = rates.mean(axis=0), rates.std(axis=0) / np.sqrt(len(rates))
        print(
            f"  GLM, {noise}, random trials of {duration_s} s: {mean[0]:.1f} ± {error[0]:.1f}% "
            f"under p = .05, {mean[1]:.2f} ± {error[1]:.2f}% under .001"
        )


def _thinned(run: Run) -> Run:
    step = len(run.mask) // _SHAM_VOXELS
    return replace(run, series=run.series[::step], mask=Mask(run.mask.grid, run.mask.index[::step]))


def _sham_glm_rates(
    run: Run, events: Events, duration_s: float, noise: Noise
) -> Iterator[list[float]]:
    """Add a condition that never happened to the true ones, and average its two tails."""
    run, rng = _thinned(run), np.random.default_rng(0)
    n = int(run.times_s[-1] / (2 * duration_s + 10))
    for _ in range(_SHAM_DESIGNS):
        onsets_s = np.sort(rng.uniform(0, run.times_s[-1], n))
        sham = Condition("sham", onsets_s, np.full(n, float(duration_s)), np.ones(n))
        fit = fit_glm(run, Events((*events.conditions, sham)), None, GlmParameters(noise=noise))
        p = stats.t.sf(np.abs(evaluate_contrast(fit, Contrast("sham")).statmap.values), fit.df)
        yield [np.mean(p < alpha) / 2 for alpha in (0.05, 0.001)]


def _sham_rates(run: Run) -> Iterator[float]:
    """Warp a sample of the voxels against designs that the subject never saw."""
    run, n = _thinned(run), run.n_volumes // 8
    rng = np.random.default_rng(0)
    for _ in range(_SHAM_DESIGNS):
        onsets_s = np.sort(rng.uniform(0, run.times_s[-1], n))
        sham = Events((Condition("sham", onsets_s, np.full(n, run.tr_s), np.ones(n)),))
        yield np.mean(warp_run(run, sham, None, WarpingParameters(n_surrogates=5000)).p < 0.05)


if __name__ == "__main__":
    for run_name in ("auditory", "faces"):
        report(run_name)
