"""Connected clusters of a map's surviving voxels, and their peaks."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from boldscope.compute.arrays import Bools, Floats, Ints
from boldscope.compute.grid import Mask

CONNECTIVITIES = (6, 18, 26)
"""Neighbours by face (as in nilearn), also by edge (SPM), also by corner (FSL)."""

PEAKS_PER_CLUSTER = 3
_PEAKS_APART_MM = 8.0


@dataclass(frozen=True)
class Peak:
    """A local extreme of the statistic."""

    value: float
    world_mm: tuple[float, float, float]


@dataclass(frozen=True)
class Cluster:
    """Touching voxels of one sign, with up to three peaks 8 mm apart, strongest first."""

    label: int
    n_voxels: int
    volume_mm3: float
    peaks: tuple[Peak, ...]


def label_clusters(values: Floats, kept: Bools, mask: Mask, connectivity: int, extent: int) -> Ints:
    """Number the clusters of at least ``extent`` voxels from 1, by falling peak; the rest get 0."""
    labels = np.zeros(len(mask), dtype=np.int32)
    structure = ndimage.generate_binary_structure(3, CONNECTIVITIES.index(connectivity) + 1)
    for side in (kept & (values >= 0), kept & (values < 0)):
        if side.any():
            index = mask.index[side] - mask.index[side].min(axis=0)
            box = np.zeros(index.max(axis=0) + 1, dtype=bool)
            box[tuple(index.T)] = True
            labels[side] = labels.max() + ndimage.label(box, structure)[0][tuple(index.T)]
    labels[np.bincount(labels)[labels] < extent] = 0
    found, first_seen = np.unique(labels[_strongest_first(values, labels)], return_index=True)
    renumbered = np.zeros(labels.max() + 1, dtype=np.int32)
    renumbered[found[np.argsort(first_seen)]] = np.arange(1, len(found) + 1)
    return renumbered[labels]


def describe_clusters(values: Floats, labels: Ints, mask: Mask) -> tuple[Cluster, ...]:
    """Measure each cluster and find its peaks."""
    peaks: dict[int, list[Peak]] = {}
    rows = _local_extremes(values, labels, mask)
    points_mm = mask.grid.to_world(mask.index[rows])
    for label, value, (x, y, z) in zip(
        labels[rows].tolist(), values[rows].tolist(), points_mm.tolist(), strict=True
    ):
        found = peaks.setdefault(label, [])
        if len(found) < PEAKS_PER_CLUSTER and all(
            math.dist((x, y, z), peak.world_mm) > _PEAKS_APART_MM for peak in found
        ):
            found.append(Peak(value, (x, y, z)))
    sizes = np.bincount(labels).tolist()
    voxel_mm3 = mask.grid.voxel_volume_mm3
    return tuple(
        Cluster(label, sizes[label], sizes[label] * voxel_mm3, tuple(peaks[label]))
        for label in sorted(peaks)
    )


def _strongest_first(values: Floats, labels: Ints) -> Ints:
    rows = np.flatnonzero(labels)
    return rows[np.argsort(-np.abs(values[rows]), kind="stable")]


def _local_extremes(values: Floats, labels: Ints, mask: Mask) -> Ints:
    """List the rows that none of their 18 neighbours in the same cluster beats, strongest first."""
    rows = _strongest_first(values, labels)
    shape = np.add(mask.grid.shape, 2)
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    place = (mask.index[rows] + 1) @ strides
    row_at = np.full(shape.prod(), -1, dtype=np.int32)
    row_at[place] = rows
    strength = np.abs(values)
    for step in (np.argwhere(ndimage.generate_binary_structure(3, 2)) - 1) @ strides:
        other = row_at[place + step]
        beaten = (other >= 0) & (labels[other] == labels[rows]) & (strength[other] > strength[rows])
        rows, place = rows[~beaten], place[~beaten]
    return rows
