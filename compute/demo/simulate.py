"""Simulates one run, with its confounds and its t maps."""

from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.bold.hrf import predicted_responses
from boldscope.compute.demo import noise
from boldscope.compute.demo.anatomy import brain
from boldscope.compute.demo.design import (
    CONTRASTS,
    MODELLED_TASKS,
    TR_S,
    task_events,
    volume_times_s,
)
from boldscope.compute.demo.signals import planted_signals
from boldscope.compute.demo.truth import HIGH_MOTION_SUBJECT, WEAK, WEAK_T, Subject
from boldscope.compute.events import Events
from boldscope.compute.io.confounds import MOTION
from boldscope.compute.statmap import StatMap

_HIGH_PASS_S = 128.0
_WEAK_T_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class SimulatedRun:
    """``series`` is int16, the rows of ``brain().mask`` × time. ``maps`` are by contrast label."""

    series: Ints
    events: Events | None
    confounds: dict[str, Floats]
    maps: dict[str, StatMap]


def simulate_run(subject: Subject, task: str) -> SimulatedRun:
    """Add the planted signals to noise, drift and motion, and fit the model to the outcome."""
    mask, times_s = brain().mask, volume_times_s(task)
    random = subject.random(task, "noise")
    motion = noise.head_motion(random, len(times_s), subject.name == HIGH_MOTION_SUBJECT)
    percent = noise.scanner_noise(random, mask, len(times_s))
    percent += noise.drift(random, mask, len(times_s))
    percent += noise.motion_artefact(motion, mask)
    for region, signal in planted_signals(subject, task).items():
        strength = subject.strength(region, mask)
        percent[strength > 0] += np.outer(strength[strength > 0], signal)

    events, design = task_events(subject, task), None
    if events and task in MODELLED_TASKS:
        design = _design_matrix(events, times_s, motion)
        weak = subject.voxels(WEAK, mask)
        percent[weak] += _weak_response(percent[weak], design)
    mean = brain().mean_image.astype(np.float32)[:, None]
    series = np.rint(mean * (1 + percent / 100)).astype(np.int16)
    maps = {} if design is None else _t_maps(series, design)
    return SimulatedRun(series, events, _confounds(subject, series, motion), maps)


def _design_matrix(events: Events, times_s: Floats, motion: Floats) -> Floats:
    """Give the conditions, then the constant and slow cosines, then motion."""
    n_cosines = int(2 * len(times_s) * TR_S / _HIGH_PASS_S) + 1
    phase = np.pi * (np.arange(len(times_s)) + 0.5) / len(times_s)
    cosines = np.cos(np.outer(phase, np.arange(n_cosines)))
    return np.hstack([predicted_responses(events, times_s), cosines, motion])


def _least_squares(series: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """Give each row's coefficients and residual SD, and the coefficients' unscaled covariance."""
    inverse = np.linalg.pinv(design)
    betas = series @ inverse.T
    residuals = series - betas @ design.T
    variance = np.einsum("vt,vt->v", residuals, residuals) / (len(design) - design.shape[1])
    return betas, np.sqrt(variance), inverse @ inverse.T


def _weak_response(percent: Floats, design: Floats) -> Floats:
    """Give each row the response to the first condition that brings its t close to ``WEAK_T``.

    The two cuts lie half a unit of t apart and noise moves t by one, so no fixed amplitude
    would land between them.
    """
    betas, sd, covariance = _least_squares(percent, design)
    wanted = WEAK_T * sd * np.sqrt(covariance[0, 0]) + _WEAK_T_SPREAD * betas[:, 0]
    return np.outer(wanted - betas[:, 0], design[:, 0])


def _t_maps(series: Ints, design: Floats) -> dict[str, StatMap]:
    betas, sd, covariance = _least_squares(series.astype(np.float64), design)
    df = (float(len(design) - design.shape[1]),)
    maps = {}
    for label, (title, weights) in CONTRASTS.items():
        contrast = np.pad(weights, (0, design.shape[1] - len(weights)))
        t = betas @ contrast / (sd * np.sqrt(contrast @ covariance @ contrast))
        maps[label] = StatMap(t, brain().mask, title, "t", df)
    return maps


def _confounds(subject: Subject, series: Ints, motion: Floats) -> dict[str, Floats]:
    # The planted spheres ignore tissue borders, so tissue means that included them would carry
    # the networks, and regressing those means out would remove what is there to be found.
    quiet = subject.untouched(brain().mask)
    steps = np.diff(series).astype(np.float32)
    return {
        "global_signal": series.mean(axis=0),
        "csf": series[quiet & (brain().fluid > 0.7)].mean(axis=0),
        "white_matter": series[quiet & (brain().white > 0.9)].mean(axis=0),
        "dvars": np.r_[np.nan, np.sqrt(np.mean(steps**2, axis=0, dtype=np.float64))],
        "framewise_displacement": noise.framewise_displacement_mm(motion),
        **dict(zip(MOTION, motion.T, strict=True)),
    }
