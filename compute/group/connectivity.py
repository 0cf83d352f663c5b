"""Correlations between regions: per run, as group means, and tested edge by edge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.errors import InputError, require_range
from boldscope.compute.group.design import GroupDesign, GroupTest, build_design
from boldscope.compute.group.gathering import Gathering, sift
from boldscope.compute.group.linear import fit_group
from boldscope.compute.group.roll import Participants, Roll, groups_of
from boldscope.compute.group.selection import Selection
from boldscope.compute.group.stack import mean_of_known, spool
from boldscope.compute.network.graph import Network
from boldscope.compute.network.signals import standardise
from boldscope.compute.progress import Progress, silent

_LARGEST_R = 1 - 1e-6
_VALUES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Connectivity:
    """One run's Fisher z per pair of regions, as ``np.triu_indices(n, 1)`` orders them.

    A region that has no signal has NaN for its pairs and for its centre.
    """

    names: tuple[str, ...]
    mni_mm: Floats
    z: Floats


@dataclass(frozen=True, eq=False)
class EdgeTest:
    """Per pair: the effect in Fisher z, t, two-sided p and FDR-adjusted q; NaN where untested."""

    design: GroupDesign
    effect: Floats
    t: Floats
    p: Floats
    q: Floats


@dataclass(frozen=True, eq=False)
class GroupConnectivity:
    """The roll's subjects × pairs of Fisher z, mapped from disk, each subject's runs averaged."""

    roll: Roll
    names: tuple[str, ...]
    mni_mm: Floats
    z: Floats

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """The two regions of each pair."""
        first, second = np.triu_indices(len(self.names), 1)
        return first.astype(np.int32), second.astype(np.int32)

    def mean_r(self, participants: Participants, field: str = "") -> dict[str, Floats]:
        """Give each group's correlation per pair, averaged as Fisher z."""
        groups = np.array(groups_of(participants, self.roll.subjects, field))
        return {
            name: np.tanh(mean_of_known(self.z[at] for at in np.flatnonzero(groups == name))[0])
            for name in sorted(set(groups.tolist()))
        }

    def edge(self, pair: int) -> Selection:
        """Give one pair's Fisher z in each subject, to plot and test as any selection."""
        name = " and ".join(self.names[end[pair]] for end in self.pairs)
        values = self.z[:, [pair]].astype(np.float64)
        return Selection(self.roll, values, np.ones(len(values), np.int32), name, "Fisher z", ())

    def matrix(self, values: Floats) -> Floats:
        """Lay one value per pair out as regions × regions, with NaN on the diagonal."""
        square = np.full((len(self.names),) * 2, np.nan)
        square[self.pairs] = square[self.pairs[::-1]] = values
        return square

    def network(self, values: Floats, kept: Bools, weight_name: str) -> Network:
        """Give some pairs as a network in MNI space, with one edge for each."""
        kept = kept & np.isfinite(values)
        first, second = self.pairs
        return Network(
            self.mni_mm,
            first[kept],
            second[kept],
            values[kept].astype(np.float32),
            weight_name=weight_name,
            names=self.names,
            to_mni=np.eye(4),
            warnings=self.roll.notes(),
        )


def correlate_regions(names: Sequence[str], mni_mm: Floats, series: Floats) -> Connectivity:
    """Correlate regions × time. A region without a signal has zeros or NaN."""
    unit_rows, norm = standardise(np.nan_to_num(series))
    if np.count_nonzero(norm) < 2:
        raise InputError("Fewer than two of the regions lie in its mask. Check their space.")
    unit_rows[norm == 0] = np.nan
    r = unit_rows @ unit_rows.T
    z = np.arctanh(r[np.triu_indices(len(names), 1)].clip(-_LARGEST_R, _LARGEST_R))
    return Connectivity(tuple(names), mni_mm, z)


def stack_connectivity(
    gathering: Gathering[Connectivity], folder: Path | None = None, progress: Progress = silent
) -> GroupConnectivity:
    """Average each subject's runs, and drop the regions that nobody has."""
    gathering, _ = sift(gathering, lambda part: None, progress)
    roll = gathering.roll
    roll.require(1, "A group network")
    all_names = np.array(next(gathering.parts(roll.subjects[0])).names)
    mni_mm, _ = mean_of_known(member.read(silent).mni_mm for member in gathering.members())
    found = np.isfinite(mni_mm[:, 0])
    kept = np.outer(found, found)[np.triu_indices(len(found), 1)]
    notes = [] if found.all() else [f"Nobody's mask holds {_some(all_names[~found].tolist())}."]

    def combined() -> Iterator[Floats]:
        for subject in roll.subjects:
            has = mean_of_known(part.mni_mm[:, 0] for part in gathering.parts(subject))[1] > 0
            if lost := all_names[found & ~has].tolist():
                notes.append(f"{subject}'s mask misses {_some(lost)}, whose edges go untested.")
            z, _ = mean_of_known(part.z for part in gathering.parts(subject))
            yield z[None, kept].astype(np.float32)

    z = spool(combined(), folder)
    names = tuple(all_names[found].tolist())
    return GroupConnectivity(roll.noting(*notes), names, mni_mm[found], z)


def pair_connectivity(
    first: GroupConnectivity, second: GroupConnectivity, folder: Path | None = None
) -> GroupConnectivity:
    """Give each subject's Fisher z in one less that in the other, for a paired test."""
    if first.names != second.names:
        raise InputError("The two sets of runs cover different regions. Use regions in both.")
    roll = first.roll.paired_with(second.roll)
    at = [{name: k for k, name in enumerate(side.roll.subjects)} for side in (first, second)]
    differences = (first.z[[at[0][name]]] - second.z[[at[1][name]]] for name in roll.subjects)
    return replace(first, roll=roll, z=spool(differences, folder))


def compare_edges(
    connectivity: GroupConnectivity, test: GroupTest, participants: Participants
) -> EdgeTest:
    """Test the pairs that all subjects have, with Benjamini–Hochberg's FDR over them."""
    from scipy.stats import false_discovery_control

    require_range("For edges, which FDR corrects, permutations", test.permutations, 0, 0)
    design = build_design(test, connectivity.roll, participants)
    positions = np.flatnonzero(np.isin(connectivity.roll.subjects, design.roll.subjects))
    effect, t, p, q = np.full((4, connectivity.z.shape[1]), np.nan)
    step = max(1, _VALUES_AT_ONCE // len(positions))
    for start in range(0, len(t), step):
        block = connectivity.z[positions, start : start + step].astype(np.float64)
        if len(whole := np.flatnonzero(np.isfinite(block).all(axis=0))):
            fit = fit_group(block[:, whole], design)
            effect[start + whole], t[start + whole], p[start + whole] = fit.effect, fit.t, fit.p
    q[np.isfinite(p)] = false_discovery_control(p[np.isfinite(p)])
    return EdgeTest(design, effect, t, p, q)


def _some(names: list[str]) -> str:
    return "; ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
