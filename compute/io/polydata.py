"""Legacy VTK polydata, as text or binary, which holds both tracts and surfaces."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from nibabel.openers import Opener

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.errors import InputError

_TYPES = {b"float": ">f4", b"double": ">f8", b"vtktypeint64": ">i8", b"vtktypeint32": ">i4"}
_GEOMETRY = (b"VERTICES", b"LINES", b"POLYGONS", b"TRIANGLE_STRIPS")
_SECTION = re.compile(
    rb"(?<![A-Z_])(POINTS|POINT_DATA|CELL_DATA|%b) +(\d+) *(\w*)[ \r]*\n" % b"|".join(_GEOMETRY)
)
_ARRAY = re.compile(rb"\s*(?:OFFSETS|CONNECTIVITY) +(\w+)[ \r]*\n")


@dataclass(frozen=True, eq=False)
class PolyData:
    """(n, 3) points in RAS mm; the number of points in each cell; and the cells' points."""

    points_mm: Floats
    sizes: Ints
    members: Ints


def read_polydata(path: Path, section: str) -> PolyData:
    """Read the cells of one section, such as ``LINES``; there may be none.

    Coordinates are RAS unless the title says ``SPACE=LPS``, as 3D Slicer's does. A damaged file
    raises ValueError.
    """
    with Opener(str(path)) as file:
        raw = file.read()
    signature, title, encoding = (*raw[:1024].upper().split(b"\n"), b"", b"")[:3]
    if b"VTK DATAFILE" not in signature or not re.search(rb"DATASET +POLYDATA", raw[:1024]):
        raise InputError(f"{path.name}: this is not legacy VTK polydata. Export it as that.")
    cursor = _Cursor(raw, binary=encoding.strip() == b"BINARY")
    points = np.empty((0, 3))
    sizes: Ints = np.empty(0, dtype=np.int64)
    members = sizes
    while (found := _SECTION.search(raw, cursor.at)) and not found[1].endswith(b"_DATA"):
        cursor.at = found.end()
        if found[1] == b"POINTS":
            points = cursor.numbers(3 * int(found[2]), found[3]).reshape(-1, 3)
            continue
        cells = cursor.cells(int(found[2]), int(found[3]))
        if found[1] == section.encode():
            sizes, members = cells
    if len(members) and not 0 <= members.min() <= members.max() < len(points):
        raise ValueError("a cell names a point that is not there")
    flip = [-1, -1, 1] if b"SPACE=LPS" in title else [1, 1, 1]
    return PolyData((points * flip).astype(np.float32), sizes, members)


@dataclass
class _Cursor:
    raw: bytes
    binary: bool
    at: int = 0

    def numbers(self, count: int, kind: bytes) -> Array:
        if self.binary:
            values = np.frombuffer(self.raw, _TYPES[kind], count, self.at)
            self.at += values.nbytes
            return values
        words = self.raw[self.at :].split(maxsplit=count)
        if len(words) < count:
            raise ValueError("the file ends early")
        self.at = len(self.raw) - len(b"".join(words[count:]))
        return np.array(words[:count], dtype=np.float64)

    def cells(self, count: int, size: int) -> tuple[Ints, Ints]:
        if _ARRAY.match(self.raw, self.at):  # since version 5.1
            return np.diff(self._named_array(count)), self._named_array(size)
        packed = self.numbers(size, b"vtktypeint32").astype(np.int64)
        is_size = np.zeros(size, dtype=bool)
        at = 0
        for _ in range(min(count, size)):
            is_size[at] = True
            at += max(int(packed[at]), 0) + 1
        if at != size:
            raise ValueError("the cells' sizes do not add up")
        return packed[is_size], packed[~is_size]

    def _named_array(self, count: int) -> Ints:
        found = _ARRAY.match(self.raw, self.at)
        if found is None:
            raise ValueError("an array of the cells is missing")
        self.at = found.end()
        return self.numbers(count, found[1]).astype(np.int64)
