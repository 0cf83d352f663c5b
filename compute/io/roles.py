"""Works out from their shapes which of a network's arrays is which."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boldscope.compute.errors import InputError, require_choice
from boldscope.compute.io.number_rows import NumberRows

ROLES = ("positions", "neighbours", "weights", "intensities", "to_mni", "labels", "ignore")
"""``labels`` and ``ignore`` take several names, between commas."""


class AmbiguousRoleError(InputError):
    """Several parts fit one role. Read again with ``{role: one of the candidates}``."""

    def __init__(self, file_name: str, role: str, candidates: Sequence[str], why: str = "") -> None:
        self.role, self.candidates = role, tuple(candidates)
        why = why or f"{' and '.join(candidates)} could each be the {role}"
        super().__init__(f"{file_name}: {why}. Say which, as in --role {role}={candidates[0]}.")


@dataclass(frozen=True)
class Cast:
    """The part in each role that is filled, the labelings, and what was assumed."""

    parts: dict[str, NumberRows]
    labels: list[NumberRows]
    warnings: tuple[str, ...]


def cast_roles(name: str, found: Sequence[NumberRows], given: Mapping[str, str]) -> Cast:
    """Fill the roles that ``given`` leaves open. Names are never evidence, only shapes."""
    casting = _Casting(name, found, given)
    casting.fill("to_mni", _is_affine)
    casting.fill("neighbours", lambda part: part.is_cell or (part.is_ragged and part.is_whole))
    has_spare_triple = "positions" in casting.parts or casting.count(_is_triple) > 1
    casting.fill("neighbours", lambda p: _holds_ids(p) and (has_spare_triple or not _is_triple(p)))
    lists = casting.parts.get("neighbours")
    if lists is not None:
        casting.fill("positions", lambda part: _is_triple(part) and _has_a_list_each(part, lists))
    casting.fill("positions", _is_triple)
    casting.fill("positions", lambda part: part.shape[0] == 3 < part.shape[1])
    if "positions" not in casting.parts:
        shapes = ", ".join(f"{part.name} is {_size(part)}" for part in found) or "no numbers"
        raise InputError(
            f"{name}: nothing has three columns to serve as the nodes' positions ({shapes}). "
            "Add an N × 3 array of x, y and z."
        )
    casting.fill_values()
    return Cast(casting.parts, casting.labels, tuple(casting.notes))


def node_count(positions: NumberRows) -> int:
    """Count the nodes of N × 3 or 3 × N positions."""
    return positions.shape[0 if _is_triple(positions) else 1]


class _Casting:
    def __init__(self, name: str, found: Sequence[NumberRows], given: Mapping[str, str]) -> None:
        self.name = name
        self.free = {part.name: part for part in found}
        self.parts: dict[str, NumberRows] = {}
        self.labels: list[NumberRows] = []
        self.notes: list[str] = []
        for role, names in given.items():
            require_choice("The role", role, ROLES)
            several = role in ("labels", "ignore") and names not in self.free
            for chosen in names.split(",") if several else [names]:
                require_choice(f"{name}: the part named as {role}", chosen, self.free)
                part = self.free.pop(chosen)
                if role == "labels":
                    self.labels.append(part)
                elif role != "ignore":
                    self.parts[role] = part

    def count(self, fits: Callable[[NumberRows], bool]) -> int:
        return sum(map(fits, self.free.values()))

    def fill(self, role: str, fits: Callable[[NumberRows], bool]) -> None:
        if role in self.parts:
            return
        candidates = [name for name, part in self.free.items() if fits(part)]
        if len(candidates) > 1:
            raise AmbiguousRoleError(self.name, role, candidates)
        if candidates:
            self.parts[role] = self.free.pop(candidates[0])

    def fill_values(self) -> None:
        """Find the weights, intensities and labels, and account for whatever is left."""
        positions, lists = self.parts["positions"], self.parts.get("neighbours")
        n_nodes = node_count(positions)
        counts = {"intensities": n_nodes}
        if lists is not None:
            if not _has_a_list_each(positions, lists):
                raise InputError(
                    f"{self.name}: {lists.name} has {len(lists.lengths):,} neighbour lists, and "
                    f"{positions.name} has {n_nodes:,} nodes. Give one list per node; that of a "
                    "node without neighbours is empty."
                )
            counts["weights"] = len(lists.values)
        open_counts = [count for role, count in counts.items() if role not in self.parts]
        either = [name for name, part in self.free.items() if part.shape[0] == n_nodes]
        if open_counts == [n_nodes, n_nodes] and either:
            why = f"with {n_nodes:,} nodes and as many edges, {' or '.join(either)} could be "
            raise AmbiguousRoleError(self.name, "weights", either, why + "weights or intensities")

        def is_labels(part: NumberRows) -> bool:
            return part.shape == (n_nodes, 1) and part.is_whole

        for axis in (0, 1):
            self.fill("weights", lambda part: part.shape[axis] == counts.get("weights"))  # noqa: B023
            self.fill("intensities", lambda p: p.shape[axis] == n_nodes and not is_labels(p))  # noqa: B023
        for name, part in list(self.free.items()):
            if is_labels(part):
                self.labels.append(self.free.pop(name))
                self.notes.append(
                    f"{self.name}: {name} holds one whole number per node and was taken for "
                    f"labels. If it is intensities, pass --role intensities={name}."
                )
        self._account_for_the_rest(counts)

    def _account_for_the_rest(self, counts: Mapping[str, int]) -> None:
        """Skip what is plainly something else, and refuse what may be a miscounted role."""
        vacant = [role for role in counts if role not in self.parts]
        for name, part in self.free.items():
            if vacant and max(part.shape) > min(counts["intensities"] / 2, 16):
                edges = f"{counts['weights']:,} edges" if "weights" in counts else "no edges"
                raise InputError(
                    f"{self.name}: {name} is {_size(part)}, and there are "
                    f"{counts['intensities']:,} nodes and {edges}. Intensities need a row per node "
                    f"and weights a row per edge. If it is neither, pass --role ignore={name}."
                )
            self.notes.append(f"{self.name}: {name} ({_size(part)}) has no role and was skipped.")


def _size(part: NumberRows) -> str:
    return f"{part.shape[0]:,} × {part.shape[1]:,}"


def _is_triple(part: NumberRows) -> bool:
    return part.shape[1] == 3 and not part.is_cell


def _is_affine(part: NumberRows) -> bool:
    if part.shape != (4, 4) or part.is_ragged or part.is_cell:
        return False
    return any((side[3] == [0, 0, 0, 1]).all() for side in (part.matrix(), part.matrix().T))


def _has_a_list_each(positions: NumberRows, lists: NumberRows) -> bool:
    """Blank lines may follow the last node's list."""
    n_nodes = node_count(positions)
    return len(lists.lengths) >= n_nodes and not lists.lengths[n_nodes:].any()


def _holds_ids(part: NumberRows) -> bool:
    """Tell equally long neighbour lists from whole-numbered intensities, labels or positions.

    Ids are mostly in range, seldom repeat within a row and name much of the network. The test is
    lenient, so that lists with a few wrong ids are recognised and then reported.
    """
    if not part.is_whole or part.is_ragged or min(part.shape) < 1 or len(part.lengths) < 2:
        return False
    ids, n_rows = np.sort(part.matrix(), axis=1), len(part.lengths)
    return bool(
        np.mean((ids >= 0) & (ids <= n_rows)) >= 0.75
        and np.mean((ids[:, 1:] == ids[:, :-1]).any(axis=1)) <= 0.1
        and len(np.unique(ids)) > part.shape[0] / 2
    )
