"""Each method's recall and false positives on the simulated study, design by design.

Run it as ``python -m benchmarks.accuracy_designs [SUBJECTS]``. It passes the six motion
parameters as confounds, and thresholds the GLM and time warping at p < .001.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from boldscope.compute.activation.detection.analysis import detect_events
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.glm.contrasts import Contrast, evaluate_contrast
from boldscope.compute.activation.glm.fit import fit_glm
from boldscope.compute.activation.glm.parameters import GlmParameters
from boldscope.compute.activation.thresholds import ThresholdParameters, threshold_map
from boldscope.compute.activation.warping.analysis import warp_run
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.demo.anatomy import brain
from boldscope.compute.demo.design import TR_S, task_events
from boldscope.compute.demo.simulate import simulate_run
from boldscope.compute.demo.truth import BOTH, CASCADE, EVENT, SUBJECTS, Subject
from boldscope.compute.events import Confounds
from boldscope.compute.io.confounds import MOTION
from boldscope.compute.run import Run

_ON_TIME, _LATE = (CASCADE[0], BOTH), CASCADE[2:]
_TRUTH = {
    "blocks": {"recall": _ON_TIME, "recall, 4–6 s late": _LATE},
    "events": {"recall": _ON_TIME, "recall, 4–6 s late": _LATE},
    "single": {"recall": (EVENT.region,)},
    "rest": {},
}


def measure(subject: Subject, task: str) -> Iterator[tuple[str, str, float]]:
    """Give a method, a figure and its value. Rest is tested against the blocks' timing."""
    simulated, mask = simulate_run(subject, task), brain().mask
    run = Run(simulated.series.astype(np.float32), mask, TR_S)
    motion = Confounds(np.column_stack([simulated.confounds[name] for name in MOTION]), MOTION)
    events = simulated.events or task_events(subject, "blocks")
    name, idle = events.names[0], subject.untouched(mask)
    warping = warp_run(run, events, motion, WarpingParameters(name))
    maps = {"time warping": warping.statmap}
    for method, hrf, stat in (("GLM", "canonical", "t"), ("GLM, derivatives", "dispersion", "F")):
        fit = fit_glm(run, events, motion, GlmParameters(hrf))
        maps[method] = evaluate_contrast(fit, Contrast(name, stat)).statmap
    found = {
        method: threshold_map(m, ThresholdParameters()).labels > 0 for method, m in maps.items()
    }
    found["model-free"] = detect_events(run, motion, DetectionParameters()).in_event
    for method, active in found.items():
        for figure, regions in _TRUTH[task].items():
            truth = np.any([subject.voxels(region, mask) for region in regions], axis=0)
            yield method, figure, active[truth].mean()
        yield method, "false positives, %", 100 * active[idle].mean()
    for method, statmap in maps.items():
        loose = threshold_map(statmap, ThresholdParameters(0.05)).labels > 0
        corrected = threshold_map(statmap, ThresholdParameters(0.05, "fwe")).labels > 0
        yield method, "idle under p = .05, %", 100 * loose[idle].mean()
        yield method, "any idle voxel at FWE .05", corrected[idle].any()
    if task in ("blocks", "events"):
        medians_s = [np.median(warping.latency_s[subject.voxels(r, mask)]) for r in CASCADE]
        errors_s = np.subtract(medians_s, [region.delay_s for region in CASCADE])
        yield "time warping", "worst latency error, s", np.abs(errors_s).max()
        yield "time warping", "cascade in order", (np.diff(medians_s) > 0).all()


def main(n_subjects: int) -> None:
    """Print each figure's mean and range over the subjects."""
    for task in _TRUTH:
        figures = defaultdict(list)
        for name in SUBJECTS[:n_subjects]:
            for method, figure, value in measure(Subject(name), task):
                figures[method, figure].append(float(value))
        for (method, figure), values in sorted(figures.items()):
            spread = f"{np.mean(values):.3f} ({min(values):.3f} to {max(values):.3f})"
            print(task, method, figure, spread, sep=" | ", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else len(SUBJECTS))
