"""The six degrees of a node, for the whole run or over time."""

from typing import Literal, TypeAlias, get_args

import numba
import numpy as np

from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.errors import InputError, require_choice
from boldscope.compute.network.graph import Network

Degree: TypeAlias = Literal["in", "out", "total", "weighted_in", "weighted_out", "weighted_total"]
DEGREES: tuple[Degree, ...] = get_args(Degree)


def degree(
    network: Network, kind: Degree, keep: Bools | None = None, *, over_time: bool = False
) -> Floats:
    """Count each node's edges of non-zero weight, or sum their signed weights.

    ``keep`` marks the edges that take part. The result is float32, one value per node, or nodes ×
    ``network.weight_times_s`` over time.
    """
    require_choice("The kind of degree", kind, DEGREES)
    weights = weight_columns(network, over_time)
    totals = np.zeros((network.n_nodes, weights.shape[1]), np.float32)
    for ends, left_out in ((network.source, "in"), (network.target, "out")):
        if not kind.endswith(left_out):
            add_rows(totals, weights, only(ends, keep), not kind.startswith("weighted"))
    return totals if over_time else totals[:, 0]


def weight_columns(network: Network, over_time: bool) -> Floats:
    """Give the weights as edges × times; the static ones make a single column."""
    if not over_time:
        return network.weight.reshape(-1, 1)
    if network.weights_over_time is None:
        raise InputError(
            "This network's weights do not change in time. Compute them in windows, or load a file "
            "with several weights per edge."
        )
    return network.weights_over_time


def only(groups: Ints, keep: Bools | None) -> Ints:
    """Turn the groups of the rows that are not kept into -1, which :func:`add_rows` skips."""
    if keep is None:
        return groups
    if keep.shape != groups.shape:
        raise ValueError(f"keep has the shape {keep.shape}, and there are {len(groups)} edges")
    return groups | (keep.astype(groups.dtype) - 1)


@numba.njit(cache=True, nogil=True)
def add_rows(totals: Floats, values: Floats, groups: Ints, count: bool) -> None:
    """Add each row of ``values`` to its group's row of ``totals``, or count its non-zeros."""
    for row in range(len(groups)):
        group = groups[row]
        if group < 0:
            continue
        if count:
            for time in range(values.shape[1]):
                totals[group, time] += np.float32(values[row, time] != 0)
        else:
            for time in range(values.shape[1]):
                totals[group, time] += values[row, time]
