"""CEREBRA's networks: one ``.mat`` file, or a folder with a text file for each array."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from boldscope.compute.arrays import Floats, Ints
from boldscope.compute.errors import InputError
from boldscope.compute.io.files import natural_key
from boldscope.compute.io.number_rows import NoNumbersError, NumberRows, read_number_rows
from boldscope.compute.io.roles import cast_roles, node_count
from boldscope.compute.io.spm import read_mat
from boldscope.compute.limits import Limit
from boldscope.compute.network.graph import Labeling, Network

TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat")

_ASSUMED_STEP_S = 2.0


def files_in(folder: Path, *suffixes: str) -> list[Path]:
    """List a folder's files with these suffixes, apart from hidden ones."""
    found = (path for path in folder.glob("[!.]*") if path.suffix.lower() in suffixes)
    return sorted(found, key=lambda path: natural_key(path.name))


def read_cerebra(path: Path, roles: Mapping[str, str], step_s: float | None) -> Network:
    """Read the network with its positions as stored, and its matrix to MNI if it has one.

    ``step_s`` is the time between columns. In a folder, ``.mat`` files hold labelings.
    """
    found, notes = _text_parts(path, roles) if path.is_dir() else _mat_parts(path)
    cast = cast_roles(path.name, found, roles)
    parts = cast.parts
    notes += [note for part in parts.values() for note in part.warnings] + list(cast.warnings)
    n_nodes = node_count(parts["positions"])
    positions = _rows_for(parts["positions"], n_nodes, "nodes", notes)
    if positions.shape[1] != 3 or not np.isfinite(positions).all():
        raise InputError(
            f"{path.name}: {parts['positions'].name} must hold three finite numbers per node. "
            "Give every node its x, y and z."
        )
    source, target = _edges(path, parts.get("neighbours"), n_nodes)
    weights = np.ones((len(source), 1), np.float32)
    if "weights" in parts:
        weights = _values(parts["weights"], len(source), "edges", notes)
    network = Network(
        positions,
        source,
        target,
        weights.mean(axis=1, dtype=np.float64).astype(np.float32),
        weights if weights.shape[1] > 1 else None,
        labelings={part.name: _labeling(part, n_nodes, notes) for part in cast.labels},
        to_mni=_affine(path, parts["to_mni"]) if "to_mni" in parts else None,
    )
    if "intensities" in parts:
        network = replace(network, intensity=_values(parts["intensities"], n_nodes, "nodes", notes))
    if "neighbours" not in parts:
        notes.append(f"{path.name}: there are no neighbour lists, so the nodes have no edges.")
    network = _timed(network.noting(*notes), path, step_s)
    for file in files_in(path, ".mat") if path.is_dir() else ():
        if file.name not in roles.get("ignore", "").split(","):
            network = with_labelings(network, file)
    return network


def with_labelings(network: Network, path: Path) -> Network:
    """Add each column of whole numbers in a ``.mat`` or text file as a labeling of the nodes."""
    if path.suffix.lower() == ".mat":
        found, notes = _mat_parts(path)
    else:
        found, notes = [replace(read_number_rows(path), name=path.stem)], []
    labelings = {}
    for part in found:
        if len(part.values) == 1 < network.n_nodes:
            continue
        named = replace(part, name=f"{path.name}: {part.name}")
        columns = _rows_for(named, network.n_nodes, "nodes", notes).T
        for number, labels in enumerate(columns, start=1):
            name = f"{part.name} {number}" if len(columns) > 1 else part.name
            column = NumberRows.from_matrix(f"{path.name}: {name}", labels[:, None])
            labelings[name] = _labeling(column, network.n_nodes, notes)
    if not labelings:
        raise InputError(f"{path.name}: it holds no labels. Give one whole number per node.")
    return replace(network, labelings=network.labelings | labelings).noting(*notes)


def part_names(path: Path) -> list[str]:
    """List the variables of a ``.mat`` file, or the files of a folder, that can take a role."""
    if path.is_dir():
        return [file.name for file in files_in(path, *TEXT_SUFFIXES)]
    return [part.name for part in _mat_parts(path)[0]]


def _text_parts(folder: Path, roles: Mapping[str, str]) -> tuple[list[NumberRows], list[str]]:
    found, notes = [], []
    ignored = roles.get("ignore", "")
    for path in files_in(folder, *TEXT_SUFFIXES, ".mat"):
        if path.name in (ignored, *ignored.split(",")):
            found.append(NumberRows.from_matrix(path.name, np.empty((0, 0))))
        elif path.suffix.lower() != ".mat":
            try:
                found.append(read_number_rows(path))
            except NoNumbersError:
                notes.append(f"{path.name} holds no rows of numbers and was skipped.")
    return found, notes


def _mat_parts(path: Path) -> tuple[list[NumberRows], list[str]]:
    found, notes = [], []
    for name, value in _variables(read_mat(path)):
        if (part := _as_rows(name, value)) is not None:
            found.append(part)
        else:
            notes.append(f"{path.name}: {name} is not a full matrix or lists and was skipped.")
    return found, notes


def _variables(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _variables(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _as_rows(name: str, value: Any) -> NumberRows | None:
    is_cell = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
    try:
        arrays = [np.asarray([] if v is None else v) for v in (value if is_cell else [value])]
    except (ValueError, TypeError):
        return None
    if not any(a.size for a in arrays) or any(
        a.size and a.dtype.kind not in "biuf" for a in arrays
    ):
        return None
    if is_cell:
        values = np.concatenate([a.ravel().astype(np.float64) for a in arrays])
        lengths = np.array([a.size for a in arrays])
        return NumberRows(name, values, lengths, np.arange(1, len(arrays) + 1), is_cell=True)
    if arrays[0].ndim > 2:
        return None
    return NumberRows.from_matrix(name, arrays[0].reshape(len(np.atleast_1d(arrays[0])), -1))


def _rows_for(part: NumberRows, count: int, of: str, notes: list[str]) -> Floats:
    matrix = part.matrix()
    if len(matrix) == count:
        return matrix
    if matrix.shape[1] != count:
        raise InputError(
            f"{part.name}: it has {len(matrix):,} rows, and there are {count:,} {of}. "
            "Give one row for each."
        )
    notes.append(f"{part.name}: its {count:,} columns, not its rows, were taken for the {of}.")
    return np.ascontiguousarray(matrix.T)


def _values(part: NumberRows, count: int, of: str, notes: list[str]) -> Floats:
    matrix = _rows_for(part, count, of, notes)
    usable = np.abs(matrix) <= np.finfo(np.float32).max
    if usable.all():
        return matrix.astype(np.float32)
    matrix = np.where(usable, matrix, 0)
    if of == "nodes":
        means = matrix.sum(axis=1, keepdims=True) / usable.sum(axis=1, keepdims=True).clip(1)
        matrix = np.where(usable, matrix, means)
    became = "the node's mean, or 0 where it has none" if of == "nodes" else "0, an absent edge"
    notes.append(f"{part.name}: {(~usable).sum():,} NaN or infinite values became {became}.")
    return matrix.astype(np.float32)


def _edges(path: Path, lists: NumberRows | None, n_nodes: int) -> tuple[Ints, Ints]:
    if lists is None:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    ids = lists.values
    Limit.EDGES.check(len(ids), path.name)
    source = np.repeat(np.arange(len(lists.lengths), dtype=np.int32), lists.lengths)
    wrong = np.flatnonzero(~((ids >= 1) & (ids <= n_nodes) & (ids == ids.round())))
    if len(wrong):
        from_zero = ids.min() == 0 and ids.max() < n_nodes
        raise InputError(
            f"{path.name}: in {lists.name}, node {source[wrong[0]] + 1} has the neighbour "
            f"{ids[wrong[0]]:.15g}, but ids run from 1 to {n_nodes} ({len(wrong):,} of "
            f"{len(ids):,} are out of range). "
            + ("If they count from 0, add 1 to each." if from_zero else "Use these nodes' lists.")
        )
    return source, (ids - 1).astype(np.int32)


def _labeling(part: NumberRows, n_nodes: int, notes: list[str]) -> Labeling:
    labels = _rows_for(part, n_nodes, "nodes", notes)
    if labels.shape[1] != 1 or not part.is_whole:
        raise InputError(
            f"{part.name}: these are not labels. Give one whole number per node, 0 for no region."
        )
    if n_none := int((labels == 0).sum()):
        notes.append(f"{part.name}: {n_none:,} nodes have the label 0, which means no region.")
    return Labeling.from_values(labels[:, 0])


def _affine(path: Path, part: NumberRows) -> Floats:
    matrix = part.matrix()
    for affine in (matrix, matrix.T) if matrix.shape == (4, 4) else ():
        if (
            np.isfinite(affine).all()
            and (affine[3] == [0, 0, 0, 1]).all()
            and np.linalg.det(affine)
        ):
            return affine
    raise InputError(
        f"{path.name}: {part.name} is not an invertible 4 × 4 affine. Give four rows of four "
        "numbers that take the positions to MNI mm, the last being 0 0 0 1."
    )


def _timed(network: Network, path: Path, step_s: float | None) -> Network:
    """Time the columns. Weights with another number of them are spread over the intensities'."""
    n_volumes, n_weights = (
        0 if values is None else values.shape[1]
        for values in (network.intensity, network.weights_over_time)
    )
    step = step_s or _ASSUMED_STEP_S
    if step_s is None and max(n_volumes, n_weights) > 1:
        network = network.noting(
            f"{path.name}: the file gives no times, so columns were put {step:g} s apart. "
            "If that is wrong, pass --tr."
        )
    weight_times_s = np.arange(n_weights) * step
    if n_volumes > 1 and n_weights not in (0, n_volumes):
        weight_times_s = np.linspace(0, (n_volumes - 1) * step, n_weights)
        network = network.noting(
            f"{path.name}: the weights have {n_weights:,} columns and the intensities "
            f"{n_volumes:,}. The weights were spread evenly over the same time."
        )
    return replace(
        network,
        intensity_times_s=np.arange(n_volumes) * step if n_volumes else None,
        weight_times_s=weight_times_s if n_weights else None,
    )
