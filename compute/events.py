"""What happened during a run, and when."""

from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError


@dataclass(frozen=True, eq=False)
class Condition:
    """The trials of one kind, sorted by onset. A duration of zero is an impulse."""

    name: str
    onsets_s: Floats
    durations_s: Floats
    amplitudes: Floats


@dataclass(frozen=True, eq=False)
class Events:
    """A run's conditions. Their names are opaque text, never parsed or evaluated."""

    conditions: tuple[Condition, ...]
    name: str = "events"
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The conditions' names."""
        return tuple(condition.name for condition in self.conditions)

    def condition(self, name: str) -> Condition:
        """Look a condition up by name."""
        if name not in self.names:
            known = ", ".join(f'"{known}"' for known in self.names)
            raise InputError(f'{self.name}: there is no condition "{name}". Choose from {known}.')
        return self.conditions[self.names.index(name)]

    def pooled(self, name: str = "all") -> Condition:
        """Join all conditions into one."""
        onsets_s = np.concatenate([c.onsets_s for c in self.conditions])
        order = np.argsort(onsets_s, kind="stable")
        return Condition(
            name,
            onsets_s[order],
            np.concatenate([c.durations_s for c in self.conditions])[order],
            np.concatenate([c.amplitudes for c in self.conditions])[order],
        )


@dataclass(frozen=True, eq=False)
class Confounds:
    """Nuisance signals, volumes × columns, with motion in mm and radians under fMRIPrep's names."""

    values: Floats
    names: tuple[str, ...]
    warnings: tuple[str, ...] = ()
