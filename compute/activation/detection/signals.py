"""The series in which events are sought."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage

from boldscope.compute.activation.detection.evidence import Evidence, weigh_evidence
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.errors import InputError
from boldscope.compute.events import Confounds
from boldscope.compute.run import Run

_LEAST_VOLUMES = 12


@dataclass(frozen=True, eq=False)
class Signals:
    """The chosen stretch of a run, as voxels × time change and its moving average."""

    run: Run
    times_s: Floats
    change: Floats
    smoothed: Floats
    nuisance: Floats
    window: int

    def evidence(self, rows: Ints) -> Evidence:
        """Weigh some voxels' rise around the peak of their mean."""
        top = int(self.smoothed[rows].mean(axis=0).argmax())
        return weigh_evidence(self.change[rows], self.nuisance, top, self.window, len(self.change))


def prepare_signals(
    run: Run, confounds: Confounds | None, parameters: DetectionParameters
) -> Signals:
    """Cut out the time range, take its change from its own mean, and remove any confounds."""
    needed = max(_LEAST_VOLUMES, 2 * parameters.window_volumes)
    run.require_volumes(needed, "model-free detection")
    end_s = run.times_s[-1] if parameters.end_s is None else parameters.end_s
    chosen = np.flatnonzero((run.times_s >= parameters.start_s) & (run.times_s <= end_s))
    nuisance: Floats = np.empty((len(chosen), 0))
    if confounds is not None and parameters.use_confounds:
        nuisance = confounds.values[chosen]
    if len(chosen) < needed + nuisance.shape[1]:
        raise InputError(
            f"{run.name}: {parameters.start_s:g} to {end_s:g} s holds {len(chosen)} volumes, and "
            f"model-free detection needs at least {needed + nuisance.shape[1]}. Widen the time "
            f"range; the run ends at {run.times_s[-1]:g} s."
        )
    stretch = replace(run, series=run.series[:, chosen[0] : chosen[-1] + 1])
    with np.errstate(invalid="ignore", divide="ignore"):  # a voxel may be flat in this stretch
        change = np.nan_to_num(stretch.change(), copy=False, posinf=0, neginf=0)
    if nuisance.size:
        nuisance = linalg.orth(nuisance - nuisance.mean(axis=0)).astype(np.float32)
        change -= change @ nuisance @ nuisance.T
    # Reflection gives every volume the same total weight, so the average stays centred on zero.
    smoothed = ndimage.uniform_filter1d(change, parameters.window_volumes, axis=1, mode="reflect")
    return Signals(run, run.times_s[chosen], change, smoothed, nuisance, parameters.window_volumes)
