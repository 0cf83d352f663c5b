"""Upper tails of the t, z and F distributions, and their random-field counterparts."""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from boldscope.compute.arrays import Floats
from boldscope.compute.questions import UnsettledError
from boldscope.compute.statmap import N_DF, Statistic, StatMap

_HINT_IN_NAME = re.compile(
    r"(?:spm|fsl)([tzf])\b|\b([tzf]) ?(?:stat|map|score|val|\b)", re.IGNORECASE
)


@dataclass(frozen=True)
class Null:
    """A statistic's distribution where there is no effect."""

    stat: Statistic
    df: tuple[float, ...]

    @classmethod
    def of(cls, statmap: StatMap) -> "Null":
        """Take a map's distribution. One of unknown kind is never assumed to be z."""
        if statmap.stat is None:
            hint = _HINT_IN_NAME.search(statmap.name.replace("_", " "))
            raise UnsettledError(
                f"{statmap.name}: the file does not say which statistic it holds. "
                "Pass --stat t, z or F, with --df for t and F.",
                "stat",
                tuple(N_DF),
                (hint[1] or hint[2]).lower().replace("f", "F") if hint else None,
            )
        needed = N_DF[statmap.stat]
        df = statmap.df if needed else ()
        if len(df) != needed or not all(0 < value < math.inf for value in df):
            example = "--df 84" if needed == 1 else "--df 3,73"
            raise UnsettledError(
                f"{statmap.name}: a map of {statmap.stat} needs its degrees of freedom. "
                f"Pass {example}, with your model's own.",
                "df",
            )
        return cls(statmap.stat, df)

    def __str__(self) -> str:
        return self.stat + (f"({', '.join(f'{value:g}' for value in self.df)})" if self.df else "")

    def p(self, height: Floats | float) -> Floats:
        """Give the chance of a value above ``height``."""
        u = np.asarray(height, dtype=np.float64)
        if self.stat == "F":
            return np.asarray(special.fdtrc(*self.df, u.clip(0)))
        return np.asarray(special.stdtr(*self.df, -u) if self.df else special.ndtr(-u))

    def height(self, p: float) -> float:
        """Give the value that is exceeded with chance ``p``."""
        if self.stat == "F":
            k, v = self.df
            return float((1 / special.betaincinv(v / 2, k / 2, p) - 1) * v / k)
        return float(-special.stdtrit(*self.df, p) if self.df else -special.ndtri(p))

    def field_p(self, height: Floats | float, resels: tuple[float, ...]) -> Floats:
        """Give the chance that a smooth field exceeds ``height`` anywhere, as SPM does."""
        u = np.asarray(height, dtype=np.float64)
        densities = (self.p(u), *self._euler_densities(u))
        expected = sum(r * np.maximum(rho, 0) for r, rho in zip(resels, densities, strict=False))
        return np.asarray(-np.expm1(-np.maximum(expected, 0)))

    def field_height(self, p: float, resels: tuple[float, ...], ceiling: float) -> float:
        """Give the lowest height, up to ``ceiling``, above which :meth:`field_p` stays under p."""
        low, high = self.height(min(p, 0.5)), ceiling
        if high <= low or self.field_p(high, resels) > p:
            return ceiling
        for _ in range(4):
            heights = np.linspace(low, high, 200)
            above = np.flatnonzero(self.field_p(heights, resels) > p)
            if not len(above):
                return float(low)
            low, high = heights[above[-1]], heights[above[-1] + 1]
        return float(high)

    def _euler_densities(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """Worsley et al. (1996), table 2: densities in 1 to 3 dimensions, per resel."""
        unit = 4 * math.log(2) / (2 * math.pi)
        log_gamma = special.gammaln
        if self.stat == "z":
            bell = np.exp(-(u**2) / 2) / math.sqrt(2 * math.pi)
            return unit**0.5 * bell, unit * u * bell, unit**1.5 * (u**2 - 1) * bell
        if self.stat == "t":
            (v,) = self.df
            bell = (1 + u**2 / v) ** ((1 - v) / 2) / math.sqrt(2 * math.pi)
            ratio = math.exp(log_gamma((v + 1) / 2) - log_gamma(v / 2)) / math.sqrt(v / 2)
            return (
                unit**0.5 * bell,
                unit * ratio * u * bell,
                unit**1.5 * ((v - 1) / v * u**2 - 1) * bell,
            )
        k, v = self.df
        x = np.maximum(k * u / v, 1e-300)

        def term(d: int) -> Floats:
            log_scale = log_gamma((v + k - d) / 2) - log_gamma(v / 2) - log_gamma(k / 2)
            log_shape = (k - d) / 2 * np.log(x) - (v + k - 2) / 2 * np.log1p(x)
            return np.asarray(unit ** (d / 2) * 2 ** (1 - d / 2) * np.exp(log_scale + log_shape))

        cubic = (v - 1) * (v - 2) * x**2 - (2 * v * k - v - k - 1) * x + (k - 1) * (k - 2)
        return term(1), term(2) * ((v - 1) * x - (k - 1)), term(3) * cubic
