"""Rows of numbers that may differ in length or be empty, as a network's neighbour lists do."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.errors import InputError
from boldscope.compute.io.text import COMMENT_MARK, read_text
from boldscope.compute.limits import Limit


class NoNumbersError(InputError):
    """A text file is prose, or empty."""


@dataclass(frozen=True, eq=False)
class NumberRows:
    """All the values in order, how many each row has, and the line or row that it came from.

    ``is_cell`` marks a MATLAB cell array, which is a set of lists even when they are equally long.
    """

    name: str
    values: Floats
    lengths: Ints
    lines: Ints
    is_cell: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_matrix(cls, name: str, matrix: Array) -> Self:
        """Take a 2-D array."""
        n_rows, width = matrix.shape
        values = np.asarray(matrix, dtype=np.float64).ravel()
        return cls(name, values, np.full(n_rows, width), np.arange(1, n_rows + 1))

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The number of rows that are not empty, and their most common length."""
        filled = self.lengths[self.lengths > 0]
        return len(filled), int(np.bincount(filled, minlength=1).argmax())

    @cached_property
    def is_ragged(self) -> bool:
        """Whether the rows that are not empty differ in length."""
        return bool(((self.lengths > 0) & (self.lengths != self.shape[1])).any())

    @cached_property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return bool(((self.values == self.values.round()) & (np.abs(self.values) < 2**53)).all())

    def matrix(self) -> Floats:
        """Give the rows that are not empty, which must be equally long."""
        if self.is_ragged:
            odd = np.flatnonzero((self.lengths > 0) & (self.lengths != self.shape[1]))[0]
            raise InputError(
                f"{self.name}, line {self.lines[odd]}: {self.lengths[odd]} numbers where most rows "
                f"have {self.shape[1]}. Give every row the same length."
            )
        return self.values.reshape(self.shape)


def read_number_rows(path: Path) -> NumberRows:
    """Read numbers between spaces, tabs, commas or semicolons. An empty line is an empty row.

    Lines that start with ``#`` or ``%`` are comments, and headings above the numbers are skipped.
    """
    text = read_text(path)
    Limit.TABLE_ROWS.check(text.content.count("\n"), path.name)
    original = text.content.removesuffix("\n").split("\n")
    numbered = [
        (at, line) for at, line in enumerate(original, 1) if not COMMENT_MARK.match(line.lstrip())
    ]
    body = "\n".join(line for _, line in numbered).replace('"', "").replace("−", "-")
    body = body.replace(",", "." if _has_decimal_commas(body) else " ").replace(";", " ")
    rows: list[Floats] = []
    lines: list[int] = []
    notes, started = list(text.warnings), False
    for (number, _), line in zip(numbered, body.split("\n"), strict=False):
        try:
            rows.append(np.array(line.split(), dtype=np.float64))
        except ValueError:
            if started or re.match(r"\s*[-+.\d][-+.\deE]*(\s+[-+.\d]|\s*$)", line):
                raise InputError(
                    f'{path.name}, line {number}: "{original[number - 1][:60]}" is not a row of '
                    "numbers. Correct it, or start it with # to make it a comment."
                ) from None
            notes.append(f"{path.name}: line {number} was taken for a heading.")
            rows, lines = [], []
            continue
        lines.append(number)
        started = started or bool(len(rows[-1]))
    if not started:
        raise NoNumbersError(f"{path.name}: the file holds no rows of numbers. Export it again.")
    lengths = np.array([len(row) for row in rows])
    return NumberRows(path.name, np.concatenate(rows), lengths, np.array(lines), False, (*notes,))


def _has_decimal_commas(body: str) -> bool:
    """Tell ``0,5 1,5`` and a column of ``0,5`` from ``1,2,3``."""
    if "," not in body or re.search(r"\d\.\d|,\d+,|\d, ", body):
        return False
    return bool(re.search(r"(?m)\d[ \t;]+[-+]?\d|^\s*-?0,\d|,0\d", body))
