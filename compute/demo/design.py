"""The four simulated tasks and their timing."""

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.demo.truth import CONDITIONS, EVENT, Subject
from boldscope.compute.events import Condition, Events

TR_S = 2.0
N_VOLUMES = {"blocks": 160, "events": 180, "single": 120, "rest": 160}
TASKS = tuple(N_VOLUMES)
MODELLED_TASKS = ("blocks", "events")

CONTRASTS = {
    "faces": ("faces", (1, 0)),
    "words": ("words", (0, 1)),
    "facesMinusWords": ("faces - words", (1, -1)),
}
"""By label in the file's name: the title, and the weights over ``CONDITIONS``."""


def task_events(subject: Subject, task: str) -> Events | None:
    """Give a run's events. Rest has none, and only the ``events`` task differs by subject."""
    if task == "rest":
        return None
    if task == "single":
        return Events((_condition("event", np.array([EVENT.onset_s]), EVENT.duration_s),))
    if task == "blocks":
        onsets_s, duration_s = 14.0 + 30 * np.arange(10), 16.0
        kinds = np.arange(10) % 2
    else:
        random = subject.random("trials")
        gaps_s = random.permutation(np.linspace(7, 16, 28)).round(1)
        onsets_s, duration_s = np.cumsum(gaps_s).round(1), 3.0
        kinds = random.permutation(np.arange(28) % 2)
    return Events(
        tuple(
            _condition(name, onsets_s[kinds == kind], duration_s)
            for kind, name in enumerate(CONDITIONS)
        )
    )


def volume_times_s(task: str) -> Floats:
    """Give the time of each volume."""
    return TR_S * np.arange(N_VOLUMES[task], dtype=np.float64)


def _condition(name: str, onsets_s: Floats, duration_s: float) -> Condition:
    return Condition(name, onsets_s, np.full(len(onsets_s), duration_s), np.ones(len(onsets_s)))
