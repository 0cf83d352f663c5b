"""Maps of a cohort: tests, counts, each subject's projections, and the mean response."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from boldscope.compute.activation.glm.smoothness import estimate_fwhm_mm, resel_counts
from boldscope.compute.activation.permutation import permutation_height, permutation_p
from boldscope.compute.activation.projections import Projection, project
from boldscope.compute.activation.thresholds import Tail, ThresholdParameters
from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.errors import InputError, require_range
from boldscope.compute.grid import Mask
from boldscope.compute.group.design import GroupDesign, GroupTest, build_design
from boldscope.compute.group.linear import fit_group, null_maxima
from boldscope.compute.group.roll import Participants, Roll
from boldscope.compute.group.stack import EFFECT, Stack, Z, mean_of_known, spool
from boldscope.compute.progress import Progress, portion, silent
from boldscope.compute.statmap import StatMap

_POOR_COVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class GroupMap:
    """A t map of the voxels that all its subjects cover, and the effect in ``unit``.

    ``weakest_t`` is what is left of each t when its most helpful subject is left out, and
    ``driver`` is that subject's position on the roll. ``null_maxima`` holds the largest |t| of
    each permutation, sorted.
    """

    statmap: StatMap
    effect: Floats
    unit: str
    design: GroupDesign
    weakest_t: Floats
    driver: Ints
    null_maxima: Floats

    @property
    def roll(self) -> Roll:
        """Who is in the test."""
        return self.design.roll

    def leave_one_out(self) -> StatMap:
        """Give ``weakest_t`` as a map: what passes here passes without any one subject.

        Its permutation threshold is that of the whole sample.
        """
        name, df = f"{self.statmap.name}, without any one subject", (self.design.df - 1.0,)
        return replace(self.statmap, values=self.weakest_t, name=name, df=df)

    def p_fwe(self, t: Floats | float) -> Floats:
        """Give two-sided p values corrected by permutation."""
        return permutation_p(self._null(), t)

    def fwe_threshold(self, alpha: float = 0.05) -> ThresholdParameters:
        """Give the threshold that keeps just the voxels whose :meth:`p_fwe` is at most alpha."""
        return ThresholdParameters(permutation_height(self._null(), alpha), "height", "both")

    def _null(self) -> Floats:
        if not len(self.null_maxima):
            raise InputError(f"{self.statmap.name}: it was not permuted. Ask for permutations.")
        return self.null_maxima


@dataclass(frozen=True, eq=False)
class MeanResponse:
    """The mean over subjects as float32 voxels × lags, where at least half of them have data."""

    series: Floats
    mask: Mask
    lags_s: Floats
    name: str
    unit: str
    roll: Roll


def map_group(
    stack: Stack,
    test: GroupTest,
    participants: Participants,
    column: int = EFFECT,
    folder: Path | None = None,
    progress: Progress = silent,
) -> GroupMap:
    """Test every voxel, a block at a time. ``folder`` takes the residuals meanwhile."""
    require_range("The column", column, 0, stack.values.shape[2] - 1)
    if stack.lags_s and stack.lags_s[column] <= 0:
        raise InputError("This lag is the responses' baseline. Test an effect size or a later lag.")
    design = build_design(test, stack.roll, participants)
    stack = replace(stack, roll=design.roll)
    rows, notes = _shared_rows(stack, column)
    if test.permutations and (least := _least_p(test, design)) > 0.05:
        notes.append(f"With so few subjects, permutation cannot give a p below {least:.2g}.")
    found, maxima = [], np.zeros(test.permutations)

    def fit_blocks() -> Iterator[Floats]:
        done = 0
        for block in stack.blocks(rows, column):
            portion(progress, 0, 0.95)(done / len(rows), "Testing the voxels")
            done += block.shape[1]
            fit = fit_group(block, design)
            varies = np.isfinite(fit.t)
            support = np.nan_to_num(fit.t_without * np.sign(fit.t))
            weakest = support.min(axis=0).clip(0) * np.sign(fit.t)
            found.append(np.array([fit.t, fit.effect, weakest, support.argmin(axis=0)]))
            if test.permutations and varies.any():
                null = null_maxima(block[:, varies], design, test.permutations, test.seed)
                np.fmax(maxima, null, out=maxima)
            yield fit.residuals.T[varies].astype(np.float32)
        if not any(np.isfinite(part[0]).any() for part in found):
            raise InputError(f'"{stack.name}" is the same in all subjects. Test another measure.')

    residuals = spool(fit_blocks(), folder)
    joined = np.hstack(found)
    varies = np.isfinite(joined[0])
    t, effect, weakest, driver = joined[:, varies].astype(np.float32)
    mask = Mask(stack.mask.grid, stack.mask.index[rows[varies]])
    design = replace(design, roll=design.roll.noting(*notes))
    name, resels = f"{stack.name}: {design.title}", _resels(residuals, mask, design.df)
    statmap = StatMap(t, mask, name, "t", (float(design.df),), resels, len(t), design.roll.notes())
    maxima.sort()
    statmap = replace(statmap, null_maxima=maxima if test.permutations else None)
    return GroupMap(statmap, effect, stack.unit, design, weakest, driver.astype(np.int32), maxima)


def z_height(alpha: float, tail: Tail = "positive") -> float:
    """Give the z of an uncorrected p."""
    require_range("alpha", alpha, 1e-30, 0.5)
    return float(-ndtri(alpha / (2 if tail == "both" else 1)))


def count_passing(stack: Stack, alpha: float = 0.001, tail: Tail = "positive") -> StatMap:
    """Count the subjects whose own map passes an uncorrected p. Threshold it by height."""
    count = np.zeros(len(stack.mask), np.float32)
    for subject in stack.roll.subjects:
        count += _passing(_z(stack, subject), alpha, tail)
    name = f"{stack.name}: subjects of {len(stack.roll.subjects)} with p < {alpha:g}"
    return StatMap(count, stack.mask, name, None, warnings=stack.roll.notes())


def subject_projections(
    stack: Stack, subject: str, alpha: float = 0.001, tail: Tail = "positive"
) -> dict[str, Projection]:
    """Project one subject's z: 0 where no voxel passes, NaN outside its brain.

    All subjects' images have the same pixels.
    """
    z = _z(stack, subject)
    known = np.isfinite(z)
    shown = np.where(_passing(z, alpha, tail), z, 0)
    return project(shown[known], stack.mask.world_mm[known], stack.mask.grid)


def average_responses(stack: Stack) -> MeanResponse:
    """Average the subjects' event-locked responses, for playback."""
    roll = stack.roll
    roll.require(1, "A mean response")
    mean, count = mean_of_known(map(stack.of, roll.subjects))
    lags = count.any(axis=0)
    rows = (2 * count.max(axis=1) >= len(roll.subjects)) & count[:, lags].all(axis=1)
    mask = Mask(stack.mask.grid, stack.mask.index[rows])
    series = np.ascontiguousarray(mean[rows][:, lags], np.float32)
    return MeanResponse(series, mask, np.array(stack.lags_s)[lags], stack.name, stack.unit, roll)


def _z(stack: Stack, subject: str) -> Floats:
    values = stack.of(subject)
    if not stack.has_z or np.isnan(values[:, Z]).all():
        raise InputError(
            f'"{stack.name}" is no known statistic in {subject}, so it has no p value. '
            "Choose a contrast, or say what the map holds."
        )
    return values[:, Z]


def _passing(z: Floats, alpha: float, tail: Tail) -> Floats:
    evidence = {"positive": z, "negative": -z, "both": np.abs(z)}[tail]
    return np.asarray(evidence >= z_height(alpha, tail))


def _shared_rows(stack: Stack, column: int) -> tuple[Ints, list[str]]:
    """List the voxels that all subjects have, and name any subject who costs many."""
    subjects = stack.roll.subjects
    _, count = mean_of_known(stack.of(subject)[:, column] for subject in subjects)
    usual = 2 * count > len(subjects)
    shares = (np.isfinite(stack.of(s)[usual, column]).sum() / max(1, usual.sum()) for s in subjects)
    notes = [
        f"{subject} covers {share:.0%} of the others' brain, and only shared voxels are tested."
        for subject, share in zip(subjects, shares, strict=True)
        if share < _POOR_COVERAGE
    ]
    rows = np.flatnonzero(count == len(subjects))
    if not len(rows):
        raise InputError(" ".join(["No voxel is shared by all subjects. Exclude some.", *notes]))
    return rows, notes


def _least_p(test: GroupTest, design: GroupDesign) -> float:
    """Give the share of all relabellings that reproduce the data's own |t|."""
    n = len(design.matrix)
    if test.kind == "slope":
        return 1 / math.factorial(n)
    if test.kind != "two-sample":
        return 2.0 ** (1 - n)
    n_first = int(design.matrix[:, 0].sum())
    return (1 + (2 * n_first == n)) / math.comb(n, n_first)


def _resels(residuals: Floats, mask: Mask, df: int) -> tuple[float, ...] | None:
    if df <= 3:  # a t field of so few degrees of freedom has singularities
        return None
    fwhm_mm = estimate_fwhm_mm(residuals, mask, df)
    return resel_counts(mask.rows.data >= 0, fwhm_mm / mask.grid.voxel_mm)
