"""Atlases: named regions on a grid, and the six in MNI space that come with boldscope."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import nibabel as nib
import numpy as np

from boldscope.compute.arrays import Array, Floats, Ints
from boldscope.compute.errors import require_choice
from boldscope.compute.grid import Grid, Mask, Volume
from boldscope.compute.io.tables import read_table

SHIPPED = {
    "hemisphere": "Hemisphere",
    "lobe": "Lobe",
    "tissue": "Tissue type",
    "gyrus": "Gyrus (Harvard-Oxford)",
    "brodmann": "Brodmann area",
    "aal": "AAL",
}
NEAR_MM = 5.0

_LISTED = 8


@dataclass(frozen=True)
class Place:
    """The region at a point, or the nearest one at ``distance_mm``. Label 0 means none is near."""

    label: int
    name: str
    distance_mm: float = 0.0

    @property
    def is_near(self) -> bool:
        """Whether the point lies beside the region and not in it."""
        return self.distance_mm > 0

    def __str__(self) -> str:
        if self.is_near:
            return f"{self.name} (near, {max(1, round(self.distance_mm))} mm)"
        return self.name


@dataclass(frozen=True, eq=False)
class MaskLabels:
    """One label per row of a mask, and the names of the regions that got no row."""

    labels: Ints
    lost: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Atlas:
    """Integer labels, 0 outside every region, and a distinct name for each label that occurs."""

    key: str
    title: str
    labels: Volume
    names: Mapping[int, str]
    warnings: tuple[str, ...] = ()

    def labels_at(self, world_mm: Array) -> Ints:
        """Give the label at each (..., 3) point."""
        return self.labels.nearest(world_mm).astype(np.int32)

    def name(self, label: int) -> str:
        """Give a region's name, or the empty string where there is no such region."""
        return self.names.get(int(label), "")

    def place(self, world_mm: Array, within_mm: float = NEAR_MM) -> Place:
        """Name one point, by the nearest labelled voxel's centre if it lies in no region."""
        if label := int(self.labels_at(world_mm)):
            return Place(label, self.name(label))
        grid = self.labels.grid
        reach = within_mm * np.linalg.norm(np.linalg.inv(grid.affine)[:3, :3], axis=1)
        centre = grid.to_voxel(world_mm)
        low = np.clip(np.floor(centre - reach), 0, grid.shape).astype(int)
        high = np.clip(np.ceil(centre + reach) + 1, 0, grid.shape).astype(int)
        box = self.labels.data[tuple(map(slice, low, high))]
        distances_mm = np.linalg.norm(grid.to_world(np.argwhere(box) + low) - world_mm, axis=1)
        nearest_mm = float(distances_mm.min(initial=np.inf))
        if nearest_mm > within_mm:
            return Place(0, "")
        # The lowest label wins a tie, so the order in which voxels are stored does not matter.
        label = int(box[box != 0][distances_mm < nearest_mm + 1e-6].min())
        return Place(label, self.name(label), nearest_mm)

    def names_at(self, world_mm: Array, within_mm: float = NEAR_MM) -> tuple[str, ...]:
        """Name (n, 3) peaks for a table, as :meth:`place` does."""
        return tuple(str(self.place(point, within_mm)) for point in world_mm)

    def on_mask(self, mask: Mask) -> MaskLabels:
        """Label a mask's voxels by their centres, and list the regions that this loses."""
        labels = self.labels_at(mask.world_mm)
        kept = set(np.unique(labels).tolist())
        lost = tuple(name for label, name in self.names.items() if label not in kept)
        if not lost:
            return MaskLabels(labels, lost)
        more = f" and {len(lost) - _LISTED} more" if len(lost) > _LISTED else ""
        note = (
            f"{self.title}: {len(lost)} of {len(self.names)} regions lie outside the data or "
            f"between its voxels: {'; '.join(lost[:_LISTED])}{more}."
        )
        return MaskLabels(labels, lost, (note,))

    def moved(self, to_mni: Floats) -> "Atlas":
        """Give this MNI atlas in a run's own world, from which ``to_mni`` leads to MNI mm."""
        grid = self.labels.grid
        moved = Grid(grid.shape, np.linalg.solve(to_mni, grid.affine))
        return replace(self, labels=Volume(self.labels.data, moved))


@cache
def shipped_atlas(key: str) -> Atlas:
    """Give one of ``SHIPPED``, in MNI space at 1 mm."""
    require_choice("The atlas", key, SHIPPED)
    image = nib.Nifti1Image.from_filename(_shipped(f"{key}.nii.gz"))
    data = np.asarray(image.dataobj)
    data.flags.writeable = False
    x, y, z = data.shape
    table = read_table(_shipped(f"{key}.tsv"), expect=("index", "name"))
    names = dict(zip(map(int, table.cells["index"]), table.cells["name"], strict=True))
    return Atlas(key, SHIPPED[key], Volume(data, Grid((x, y, z), np.asarray(image.affine))), names)


def probabilities_at(mni_mm: Array) -> tuple[tuple[str, float], ...]:
    """List the Harvard-Oxford regions at one point with their probabilities, likeliest first."""
    gyrus = shipped_atlas("gyrus")
    index, inside = gyrus.labels.grid.nearest(mni_mm)
    if not inside:
        return ()
    starts, labels, percents = _probabilities()
    voxel = int(np.ravel_multi_index(tuple(index), gyrus.labels.grid.shape))
    entries = sorted(range(starts[voxel], starts[voxel + 1]), key=lambda at: -int(percents[at]))
    return tuple((gyrus.name(labels[at]), int(percents[at]) / 100) for at in entries)


@cache
def _probabilities() -> tuple[Ints, Ints, Ints]:
    """Give where each voxel's entries start, and the entries' labels and percentages."""
    with np.load(_shipped("gyrus_probabilities.npz")) as stored:
        starts = np.cumsum(np.insert(stored["counts"], 0, 0), dtype=np.int32)
        return starts, stored["labels"], stored["percents"]


def _shipped(name: str) -> Path:
    return Path(str(files("boldscope.atlases") / name))
