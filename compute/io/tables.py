"""The one reader and the one writer of tables with a header row."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError
from boldscope.compute.io.files import extension, require_file
from boldscope.compute.io.text import read_text
from boldscope.compute.limits import Limit

MISSING = frozenset({"", "n/a", "na", "nan", "#n/a", "null"})
"""Cells that hold no value, in lower case."""

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 20
_FORMULA_STARTS = ("=", "+", "-", "@")
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    """Trimmed text cells by column, and the line of the file that each row came from."""

    name: str
    cells: Mapping[str, tuple[str, ...]]
    lines: tuple[int, ...]
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> str | None:
        """Give the first column with one of these names, whatever its case and punctuation."""
        known = {_plain(column): column for column in reversed(list(self.cells))}
        return next((known[_plain(name)] for name in names if _plain(name) in known), None)

    def require(self, *names: str) -> str:
        """Do as :meth:`find`, and refuse a table without the column."""
        column = self.find(*names)
        if column is None:
            found = ", ".join(f'"{column[:30]}"' for column in list(self.cells)[:12])
            raise InputError(
                f'{self.name}: there is no "{names[0]}" column (found {found}). '
                "Name the columns in the first row."
            )
        return column

    def numbers(self, column: str) -> Floats:
        """Parse a column, with NaN for missing cells. A decimal comma is understood."""
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(self.cells[column]):
            if cell.lower() in MISSING:
                continue
            value = parse_number(cell)
            if value is None:
                raise InputError(
                    f'{self.name}, line {self.lines[row]}: "{cell[:40]}" in column "{column}" is '
                    "not a number. Write a plain number such as 1234.5, or n/a."
                )
            values[row] = value
        return values


def parse_number(cell: str) -> float | None:
    """Read ``-1.5``, ``−1,5`` or ``1.5e3``; give None for anything else."""
    text = cell.replace("−", "-").replace(",", ".").removeprefix("'")
    if not re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", text):
        return None
    return float(text) if np.isfinite(float(text)) else None


def read_table(path: Path, expect: Sequence[str] = ()) -> Table:
    """Read TSV, CSV or ``.xlsx``, finding the encoding, the separator and the header row.

    ``expect`` names columns that the header is likely to hold, which tells it from a title.
    """
    notes: tuple[str, ...] = ()
    if extension(path) == ".xlsx":
        rows = _read_workbook(path)
    else:
        text = read_text(path)
        Limit.TABLE_ROWS.check(text.content.count("\n"), path.name)
        content = re.sub(r'\A"?sep=."?\n', "\n", text.content)
        rows, notes = _split(content, _separator(content, expect), path.name), text.warnings
    if not rows:
        raise InputError(f"{path.name}: the table is empty. Give a header row and data below it.")
    start = _header_row(rows, expect)
    header = rows[start][1]
    body = [row for row in rows[start + 1 :] if row[1] != header and not _is_comment(row[1])]
    named = [name for name in header if name]
    if len(set(named)) < len(named):
        twice = next(name for name in named if named.count(name) > 1)
        raise InputError(f'{path.name}: two columns are named "{twice}". Rename or remove one.')
    for line, cells in body:
        if len(cells) > len(header):
            raise InputError(
                f"{path.name}, line {line}: {len(cells)} cells stand under {len(header)} column "
                "names. Use one separator throughout, and quote cells that contain it."
            )
    columns = {
        name: tuple(cells[at] if at < len(cells) else "" for _, cells in body)
        for at, name in enumerate(header)
        if name
    }
    return Table(path.name, columns, tuple(line for line, _ in body), notes)


def read_matrix(path: Path) -> Floats:
    """Read rows of numbers without a header. Lines that start with ``#`` or ``%`` are comments."""
    content = read_text(path).content
    Limit.TABLE_ROWS.check(content.count("\n"), path.name)
    lines = [
        (number, line.strip(" \t;,"))
        for number, line in enumerate(content.replace('"', "").split("\n"), start=1)
        if line.strip(" \t;,") and not line.lstrip().startswith(("#", "%"))
    ]
    commas_separate = any("." in line or ", " in line for _, line in lines) or not any(
        re.search(r"[\s;]", line) for _, line in lines
    )
    rows: list[list[float | None]] = []
    for number, line in lines:
        cells = re.split(r"[\s;,]+" if commas_separate else r"[\s;]+", line.strip())
        rows.append([parse_number(cell) for cell in cells])
        if None in rows[-1]:
            raise InputError(
                f'{path.name}, line {number}: "{cells[rows[-1].index(None)][:40]}" is not a '
                "number. The file should hold numbers alone; start other lines with #."
            )
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{path.name}, line {number}: {len(cells)} numbers where the first row has "
                f"{len(rows[0])}. Give every row the same length."
            )
    if not rows:
        raise InputError(f"{path.name}: the file holds no numbers. Export it again.")
    return np.array(rows, dtype=np.float64)


def write_table(target: Path | TextIO, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write TSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    frame = pd.DataFrame({_inert(name): pd.Series(values) for name, values in columns.items()})
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(_inert)
    frame.to_csv(target, sep="\t", index=False, na_rep="n/a", lineterminator="\n")


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _is_comment(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith("#")


def _tidy(numbered: Iterable[tuple[int, Iterable[str]]]) -> _Rows:
    rows = []
    for line, raw in numbered:
        cells = [unicodedata.normalize("NFC", cell.replace("\u200b", "")).strip() for cell in raw]
        cells = [c[1:] if c[:1] == "'" and c[1:].startswith(_FORMULA_STARTS) else c for c in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((line, cells))
    return rows


def _split(content: str, separator: str, name: str) -> _Rows:
    if separator == " ":
        content = re.sub(r"(?m)^ +", "", content.replace("\t", " "))
    reader = csv.reader(io.StringIO(content), delimiter=separator, skipinitialspace=True)
    try:
        return _tidy((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {reader.line_num}: {error}. Check for an unclosed quotation mark."
        ) from error


def _separator(content: str, expect: Sequence[str]) -> str:
    """Choose the separator that shows the most expected names, or else the first that fits."""
    head = content[:200_000].strip("\n").split("\n")[: 2 * _HEADER_WITHIN]

    def merit(separator: str) -> tuple[int, bool]:
        rows = [[cell for cell in line.split(separator) if cell.strip()] for line in head]
        rows = [cells for cells in rows if cells] or [[]]
        named = max(_n_expected(cells, expect) for cells in rows)
        return named, separator != " " and 2 * sum(len(cells) > 1 for cells in rows) >= len(rows)

    return max(_SEPARATORS, key=merit)


def _n_expected(cells: list[str], expect: Sequence[str]) -> int:
    return len({_plain(cell) for cell in cells} & {_plain(name) for name in expect})


def _header_row(rows: _Rows, expect: Sequence[str]) -> int:
    head = [cells for _, cells in rows[:_HEADER_WITHIN]]
    named = [_n_expected(cells, expect) for cells in head]
    if max(named):
        return named.index(max(named))
    widest = max(map(len, head))
    return next(at for at, cells in enumerate(head) if 2 * len(cells) > widest)


def _read_workbook(path: Path) -> _Rows:
    require_file(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            sheet = pd.read_excel(path, header=None, dtype=str, keep_default_na=False)
    except Exception as error:  # openpyxl, zipfile and the XML parser each raise their own
        raise InputError(f"{path.name}: the workbook is damaged. Save it again.") from error
    Limit.TABLE_ROWS.check(len(sheet), path.name)
    return _tidy(enumerate(sheet.fillna("").to_numpy().tolist(), start=1))
