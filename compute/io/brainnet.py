"""BrainNet Viewer's ``.node`` (x y z colour size label) and ``.edge`` (N × N) files."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from boldscope.compute.arrays import Array
from boldscope.compute.errors import InputError, require_choice
from boldscope.compute.grid import transform
from boldscope.compute.io.cerebra import files_in
from boldscope.compute.io.files import extension
from boldscope.compute.io.number_rows import read_number_rows
from boldscope.compute.io.roles import AmbiguousRoleError
from boldscope.compute.io.tables import parse_number
from boldscope.compute.io.text import COMMENT_MARK, read_text
from boldscope.compute.limits import Limit
from boldscope.compute.network.degrees import degree
from boldscope.compute.network.graph import Labeling, Network

MOST_MATRIX_NODES = 3000
"""The most nodes for which an ``.edge`` file is written: it holds their square."""

_ROLES = ("nodes", "edges")
_N_NUMBERS = 5
# A first row with one spoilt cell is still a row, and must not be dropped as a heading.
_NUMBERS = re.compile(r"^[-−+.\d]|([\s,;]+[-−+]?[\d.]+){4}")
_LARGEST = float(np.finfo(np.float32).max)


def read_brainnet(path: Path, roles: Mapping[str, str]) -> Network:
    """Read a ``.node`` file, an ``.edge`` file or their folder, and find the other of the pair.

    The partner has the same name or else the same number of nodes. ``roles`` names it outright,
    as ``nodes`` or ``edges``.
    """
    folder = path if path.is_dir() else path.parent
    for role in roles:
        require_choice("The role of a BrainNet file", role, _ROLES)
    files = {role: folder / name for role, name in roles.items()}
    if not path.is_dir():
        files["nodes" if extension(path) == ".node" else "edges"] = path
    elif not files and files_in(folder, ".edge"):
        files["edges"] = _the_one(folder, "edges", files_in(folder, ".edge"))
    elif not files:
        files["nodes"] = _the_one(folder, "nodes", files_in(folder, ".node"))
    if "nodes" not in files:
        files["nodes"] = _the_one(files["edges"], "nodes", _partners(files["edges"], ".node"))
    network = _read_nodes(files["nodes"])
    edges = [files["edges"]] if "edges" in files else _partners(files["nodes"], ".edge")
    if len(edges) == 1:
        return _with_matrix(network, files["nodes"], edges[0])
    cause = (
        f"{' and '.join(file.name for file in edges)} fit it equally. Open the one that you mean"
        if edges
        else f"no .edge file beside it has {network.n_nodes} rows"
    )
    return network.noting(f"{files['nodes'].name}: the nodes have no edges, as {cause}.")


def write_brainnet(network: Network, node_path: Path) -> list[Path]:
    """Write a ``.node`` file, and an ``.edge`` file if the nodes are few enough; list them.

    Positions are in MNI mm where the network knows them. Without colours and sizes of its own,
    a node is coloured by its first labeling and sized by its total degree.
    """
    position_mm = network.world_mm
    if network.to_mni is not None:
        position_mm = transform(network.to_mni, position_mm)
    colour: Array = np.ones(network.n_nodes)
    if network.intensity is not None and network.intensity.shape[1] == 1:
        colour = network.intensity[:, 0]
    elif network.labelings:
        labeling = next(iter(network.labelings.values()))
        colour = np.array([*labeling.values, 0])[labeling.region]
    size = degree(network, "total") if network.sizes is None else network.sizes
    numbers = np.column_stack([position_mm, colour, size])
    with node_path.open("w", encoding="utf-8", newline="\n") as file:
        for row, name in zip(numbers, network.names or [""] * len(numbers), strict=True):
            label = re.sub(r"\s+", "_", name) or "-"
            print(*(f"{value:.7g}" for value in row), label, sep="\t", file=file)
    edge_path = node_path.with_suffix(".edge")
    if network.n_nodes > MOST_MATRIX_NODES:
        return [node_path]
    matrix = np.zeros((network.n_nodes, network.n_nodes), np.float32)
    matrix[network.source, network.target] = network.weight
    np.savetxt(edge_path, matrix, fmt="%.7g", delimiter="\t")
    return [node_path, edge_path]


def _partners(path: Path, suffix: str) -> list[Path]:
    """List the files that may go with one. An only pair is a pair, even if their counts differ."""
    n_rows = len(_lines(path))
    beside = files_in(path.parent, suffix)
    if len(beside) == 1 and len(files_in(path.parent, path.suffix.lower())) == 1:
        return beside
    if namesakes := [file for file in beside if file.stem == path.stem]:
        return namesakes
    counts = {file: _count_lines(file) for file in beside}
    fitting = [file for file in beside if counts[file] == n_rows]
    if beside and not fitting and suffix == ".node":
        found = ", ".join(f"{file.name} has {count}" for file, count in counts.items())
        raise InputError(
            f"{path.name}: it has {n_rows} rows, and no .node file beside it has as many nodes "
            f"({found}). Put its .node file in the same folder."
        )
    return fitting


def _the_one(path: Path, role: str, files: list[Path]) -> Path:
    if not files:
        raise InputError(
            f"{path.name}: there is no .node file to place the nodes. Put it in the same folder."
        )
    if len(files) > 1:
        raise AmbiguousRoleError(path.name, role, [file.name for file in files])
    return files[0]


def _count_lines(path: Path) -> int:
    try:
        return len(_lines(path))
    except InputError:
        return 0  # an unreadable bystander must not stop a sound pair from opening


def _lines(path: Path) -> list[tuple[int, str]]:
    """Give the numbered lines of data: no blanks, no comments, and no headings above them."""
    lines: list[tuple[int, str]] = []
    for number, raw in enumerate(read_text(path).content.split("\n"), start=1):
        line = raw.replace('"', "").strip().strip(";, \t")
        is_comment = COMMENT_MARK.match(line)
        if line and not is_comment and (lines or _NUMBERS.search(line)):
            lines.append((number, line))
    return lines


def _read_nodes(path: Path) -> Network:
    rows, names = [], []
    for number, line in _lines(path):
        by_commas = not re.match(r"[^\s;]*[^\s;,][\s;]+[-−+.\d]", line)
        cells = re.split(r"[\s,]+" if by_commas else r"[\s;]+", line, maxsplit=_N_NUMBERS)
        rows.append([parse_number(cell) for cell in cells[:_N_NUMBERS]])
        if len(cells) < _N_NUMBERS or any(v is None or abs(v) > _LARGEST for v in rows[-1]):
            raise InputError(
                f'{path.name}, line {number}: "{line[:60]}" does not start with five numbers. '
                "Give x, y, z, colour, size and a label for each node."
            )
        names.append("".join(cells[_N_NUMBERS:]))
    if not rows:
        raise InputError(f"{path.name}: the file holds no nodes. Export it again.")
    table = np.array(rows, dtype=np.float64)
    colour = table[:, 3]
    are_modules = np.ptp(colour) > 0 and (colour == colour.round()).all() and np.ptp(colour) < 1e9
    no_edges = np.empty(0, np.int32)
    names = ["" if name == "-" else name for name in names]
    return Network(
        table[:, :3].copy(),
        no_edges,
        no_edges,
        np.empty(0, np.float32),
        names=tuple(names) if any(names) else None,
        intensity=colour[:, None].astype(np.float32),
        intensity_times_s=np.zeros(1),
        sizes=table[:, 4].copy(),
        labelings={"colour": Labeling.from_values(colour)} if are_modules else {},
        warnings=read_text(path).warnings,
    )


def _with_matrix(network: Network, node_path: Path, path: Path) -> Network:
    rows = read_number_rows(path)
    matrix = rows.matrix()
    if matrix.shape != (network.n_nodes, network.n_nodes):
        raise InputError(
            f"{path.name}: the matrix is {matrix.shape[0]} × {matrix.shape[1]}, and "
            f"{node_path.name} has {network.n_nodes} nodes. Give a row and a column per node."
        )
    notes = list(rows.warnings)
    if n_loops := np.count_nonzero(matrix.diagonal()):
        notes.append(f"{path.name}: {n_loops:,} values on the diagonal were left out.")
    matrix = np.where(np.eye(len(matrix), dtype=bool), 0, matrix)
    usable = np.abs(matrix) <= _LARGEST
    if not usable.all():
        notes.append(f"{path.name}: {(~usable).sum():,} NaN or infinite weights were left out.")
    matrix = np.where(usable, matrix, 0).astype(np.float32)
    source, target = np.nonzero(matrix)
    Limit.EDGES.check(len(source), path.name)
    if len(source) and np.allclose(matrix, matrix.T):
        notes.append(
            f"{path.name}: the matrix is symmetric, so each link is an edge in both directions. "
            "A node's undirected degree is its in- or out-degree, half its total."
        )
    return replace(
        network,
        source=source.astype(np.int32),
        target=target.astype(np.int32),
        weight=matrix[source, target],
    ).noting(*notes)
