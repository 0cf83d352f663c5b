"""The linear model across subjects, its leave-one-out refits and its permutation null."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from boldscope.compute.arrays import Floats
from boldscope.compute.group.design import GroupDesign

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class GroupFit:
    """An effect and its t for each measure. t is NaN where the subjects do not vary.

    ``residuals`` and ``t_without`` are subjects × measures. The latter is the t that the others
    give when that subject is left out, with one degree of freedom fewer.
    """

    effect: Floats
    t: Floats
    df: int
    residuals: Floats
    t_without: Floats

    @property
    def p(self) -> Floats:
        """The two-sided p values."""
        return two_sided_p(self.t, self.df)


def two_sided_p(t: Floats, df: int) -> Floats:
    """Give the chance of a t further from zero."""
    return np.asarray(2 * stdtr(df, -np.abs(t)))


def fit_group(values: Floats, design: GroupDesign) -> GroupFit:
    """Fit subjects × measures by least squares.

    Each refit without one subject follows exactly from the residual and the leverage, so all of
    them together cost about as much as the fit.
    """
    from nilearn.glm import OLSModel

    fit = OLSModel(design.matrix).fit(values)
    effect, residuals = fit.theta[0], np.asarray(fit.whitened_residuals)
    squares = np.square(residuals).sum(axis=0)
    floor = _ROUNDING**2 * np.square(values).sum(axis=0)
    squares[squares <= floor] = np.nan

    inverse = np.linalg.pinv(design.matrix)
    weight = inverse[0][:, None]
    spare = 1 - np.vecdot(design.matrix, inverse.T)[:, None]
    spare[spare < _ROUNDING] = np.inf  # the only subject in some category
    scale = np.sum(weight**2)
    variance_without = np.maximum(squares - residuals**2 / spare, floor) / (design.df - 1)
    effect_without = effect - weight * residuals / spare
    t_without = effect_without / np.sqrt(variance_without * (scale + weight**2 / spare))
    t = effect / np.sqrt(scale * squares / design.df)
    t_without[np.isinf(spare[:, 0])] = t
    return GroupFit(effect, t, design.df, residuals, t_without)


def null_maxima(values: Floats, design: GroupDesign, permutations: int, seed: int) -> Floats:
    """Give the largest |t| under each relabelling, or each flip of signs for a test of the mean.

    One seed gives the same relabellings whatever the measures, so blocks can go one at a time.
    """
    from nilearn.mass_univariate import permuted_ols

    others = design.matrix[:, 1:]
    covariates = others[:, np.ptp(others, axis=0) > 0]
    found = permuted_ols(
        design.matrix[:, :1],
        values,
        covariates if covariates.size else None,
        n_perm=permutations,
        random_state=seed,
    )
    return np.asarray(found["h0_max_t"][0])
