"""How late each voxel responds.

The warping path's mean offset would be the obvious measure, but noise and the band pull it
toward zero: it gives about half of a planted delay. So the latency is the one shift of the whole
reference that fits best.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from boldscope.compute.activation.warping.preparation import Preparation
from boldscope.compute.arrays import Floats

_STEP_S = 0.25
_REPEAT_CORRELATION = 0.8


@dataclass(frozen=True, eq=False)
class ShiftedReferences:
    """The prepared reference at each of some delays, delays × time."""

    delays_s: Floats
    references: Floats

    @classmethod
    def of(
        cls,
        response: Callable[[Floats], Floats],
        times_s: Floats,
        preparation: Preparation,
        range_s: float,
    ) -> "ShiftedReferences":
        """Shift a response both ways, by at most half the period if the design repeats sooner."""
        n_steps = round(range_s / _STEP_S)
        delays_s = np.arange(-n_steps, n_steps + 1) * _STEP_S
        shifted = np.stack([response(times_s - delay_s) for delay_s in delays_s])
        references = preparation.apply(shifted).astype(np.float32)
        likeness = references @ references[0] / len(times_s)
        repeats = (likeness > _REPEAT_CORRELATION) & (np.minimum.accumulate(likeness) < 0)
        period_s = np.argmax(likeness * repeats) * _STEP_S if repeats.any() else np.inf
        kept = np.abs(delays_s) <= period_s / 2
        return cls(delays_s[kept], references[kept])

    def latency_s(self, prepared: Floats) -> Floats:
        """Give the delay at which each row correlates best with the reference."""
        return np.asarray(self.delays_s[np.argmax(prepared @ self.references.T, axis=1)])
