"""Streamlines as two flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from boldscope.compute.arrays import Array, Floats, Ints


def read_only(values: Array, dtype: type) -> Array:
    """Give a contiguous, read-only view, as the store does, so a kernel compiles only once."""
    view: Array = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False)
class Streamlines:
    """Polylines in world mm: line ``i`` is ``points_mm[offsets[i]:offsets[i + 1]]``.

    Every line has at least two points, all of them finite.
    """

    points_mm: Floats
    offsets: Ints
    name: str = "tracts"
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "points_mm", read_only(self.points_mm, np.float32))
        object.__setattr__(self, "offsets", read_only(self.offsets, np.int64))

    @classmethod
    def from_lengths(cls, points_mm: Array, n_points: Array, name: str = "tracts") -> Self:
        """Cut (n, 3) points into consecutive lines of the given numbers of points."""
        return cls(points_mm, np.concatenate([[0], np.cumsum(n_points)]), name)

    @classmethod
    def from_lines(cls, lines: Sequence[Array], name: str = "tracts") -> Self:
        """Gather (n, 3) arrays."""
        return cls.from_lengths(np.concatenate(lines), np.array([len(a) for a in lines]), name)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put the bundles of one subject together."""
        if len(parts) == 1:
            return parts[0]
        whole = cls.from_lengths(
            np.concatenate([part.points_mm for part in parts]),
            np.concatenate([part.n_points for part in parts]),
            f"{parts[0].name} and {len(parts) - 1} more",
        )
        return replace(whole, warnings=tuple(note for part in parts for note in part.warnings))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def line(self, fibre: int) -> Floats:
        """Give one line's (n, 3) points."""
        return self.points_mm[self.offsets[fibre] : self.offsets[fibre + 1]]

    @property
    def n_points(self) -> Ints:
        """The number of points in each line."""
        return np.diff(self.offsets)

    def ends_mm(self, fibres: Ints | slice = slice(None)) -> Floats:
        """Give the (n, 2, 3) first and last points of some lines, or of all."""
        ends = np.stack([self.offsets[:-1][fibres], self.offsets[1:][fibres] - 1], axis=1)
        return np.asarray(self.points_mm[ends])

    def take(self, fibres: Ints, most_points: int | None = None) -> Self:
        """Copy some lines, each thinned evenly to ``most_points`` with both ends kept."""
        first = self.offsets[fibres]
        available = self.offsets[fibres + 1] - first
        kept = available if most_points is None else np.minimum(available, max(most_points, 2))
        offsets = np.concatenate([[0], np.cumsum(kept)])
        line = np.repeat(np.arange(len(fibres)), kept)
        step = (np.arange(offsets[-1]) - offsets[line]) * (available - 1)[line] // (kept - 1)[line]
        return replace(self, points_mm=self.points_mm[first[line] + step], offsets=offsets)

    def for_drawing(self, fibres: Ints, most: int = 600, most_points: int = 32) -> Self:
        """Thin some lines for the screen.

        A fibre's priority is a hash of its number, so the same ones stay while an ROI is dragged.
        """
        priority = fibres.astype(np.uint32) * np.uint32(2654435761)
        return self.take(np.sort(fibres[np.argsort(priority)[:most]]), most_points)

    def direction_colours(self) -> Array:
        """Give (n, 3) uint8 colours: red runs left-right, green back-front and blue up-down."""
        step = np.zeros_like(self.points_mm)
        step[:-1] = np.abs(np.diff(self.points_mm, axis=0))
        step[self.offsets[1:] - 1] = step[self.offsets[1:] - 2]
        unit = step / np.linalg.norm(step, axis=1, keepdims=True).clip(1e-9)
        return np.asarray(np.rint(255 * unit), dtype=np.uint8)
