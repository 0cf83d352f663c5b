"""What is planted in the simulated study, and where. Coordinates are MNI mm."""

from dataclasses import dataclass
from typing import Literal, TypeAlias
from zlib import crc32

import numpy as np

from boldscope.compute.arrays import Bools, Floats
from boldscope.compute.grid import Mask

Point: TypeAlias = tuple[float, float, float]
Group: TypeAlias = Literal["control", "patient"]

SUBJECTS = tuple(f"sub-{number:02}" for number in range(1, 13))
HIGH_MOTION_SUBJECT = "sub-09"
CONDITIONS = ("faces", "words")

EDGE_MM = 4.0
"""A region fades out over this distance, and is at half strength at its radius."""

LARGEST_SHIFT_MM = 5.0


@dataclass(frozen=True)
class Region:
    """A sphere, at the group's position.

    It answers to ``conditions`` with ``amplitude_percent`` at a long block's plateau,
    ``delay_s`` later than the canonical response.
    """

    name: str
    centre_mm: Point
    radius_mm: float = 10.0
    conditions: tuple[str, ...] = ()
    amplitude_percent: float = 0.0
    delay_s: float = 0.0


@dataclass(frozen=True)
class Network:
    """Regions that fluctuate together in every run. Any two correlate by ``coupling``."""

    name: str
    regions: tuple[Region, ...]
    sd_percent: float = 0.7
    coupling: float = 0.92


@dataclass(frozen=True)
class Link:
    """``target`` repeats ``source`` after ``lag_volumes``, with a correlation of ``strength``."""

    source: Region
    target: Region
    lag_volumes: int
    strength: float
    sd_percent: float


@dataclass(frozen=True)
class SingleEvent:
    """The one event of the ``single`` run. The response peaks at ``peak_percent``."""

    region: Region
    onset_s: float
    duration_s: float
    peak_percent: float


@dataclass(frozen=True)
class GroupDifference:
    """In patients ``region`` responds ``gain`` times as much, and ``network`` has ``coupling``."""

    region: Region
    gain: float
    network: Network
    coupling: float


def _pair(name: str, x: float, y: float, z: float) -> tuple[Region, Region]:
    return Region(f"Left {name}", (-x, y, z)), Region(f"Right {name}", (x, y, z))


CASCADE = (
    Region("Right fusiform", (40, -52, -18), 11, ("faces",), 1.2, delay_s=0),
    Region("Right posterior temporal", (54, -48, 10), 10, ("faces",), 1.1, delay_s=2),
    Region("Right temporal pole", (40, 8, -30), 10, ("faces",), 1.1, delay_s=4),
    Region("Right inferior frontal", (46, 30, 2), 10, ("faces",), 1.1, delay_s=6),
)
WORD_REGIONS = (
    Region("Left superior temporal", (-54, -24, 4), 11, ("words",), 1.1),
    Region("Right superior temporal", (56, -18, 2), 9, ("words",), 0.9),
)
BOTH = Region("Dorsal cingulate", (0, 20, 40), 10, CONDITIONS, 1.0)
RESPONDING = (*CASCADE, *WORD_REGIONS, BOTH)

WEAK = Region("Left orbitofrontal", (-28, 42, -10), 10, ("faces",))
WEAK_T = 3.35
"""The weak region is planted by its t value, between the cuts for p < .001 and for FDR .01."""

NETWORKS = (
    Network(
        "default mode",
        (
            Region("Posterior cingulate", (0, -54, 30), 12),
            Region("Medial prefrontal", (0, 52, 8), 12),
            *_pair("angular", 46, -66, 30),
        ),
    ),
    Network("visual", (Region("Calcarine", (0, -82, 4), 11), *_pair("occipital", 34, -84, 6))),
    Network(
        "motor",
        (
            Region("Supplementary motor", (0, -10, 58)),
            *_pair("precentral", 40, -18, 54),
            *_pair("cerebellum", 22, -60, -46),
        ),
    ),
    Network(
        "fronto-parietal",
        (*_pair("middle frontal", 38, 34, 30), *_pair("intraparietal", 32, -50, 52)),
    ),
)
LINK = Link(
    Region("Left thalamus", (-12, -18, 8), 8),
    Region("Left insula", (-38, 10, 0), 8),
    lag_volumes=1,
    strength=0.7,
    sd_percent=0.5,
)
EVENT = SingleEvent(Region("Right putamen", (28, 2, 2), 15), 110.0, 12.0, 3.0)
DIFFERENCE = GroupDifference(CASCADE[0], 0.35, NETWORKS[0], 0.45)

REGIONS = (
    *RESPONDING,
    WEAK,
    *(region for network in NETWORKS for region in network.regions),
    LINK.source,
    LINK.target,
    EVENT.region,
)


@dataclass(frozen=True)
class Subject:
    """One simulated person: ``Subject("sub-01")``. Even numbers are patients."""

    name: str
    seed: int = 0

    def random(self, *purpose: str) -> np.random.Generator:
        """Give a stream that depends on the seed, the subject and the purpose alone."""
        words = (crc32(word.encode()) for word in (self.name, *purpose))
        return np.random.default_rng([self.seed, *words])

    @property
    def group(self) -> Group:
        """The subject's group."""
        return "patient" if SUBJECTS.index(self.name) % 2 else "control"

    @property
    def age(self) -> int:
        """The age in years, which has no effect on the data."""
        return int(self.random("age").integers(21, 60))

    @property
    def score(self) -> int:
        """A face-memory score that rises with the response of ``DIFFERENCE.region``."""
        response = self.amplitude_percent(DIFFERENCE.region)
        return round(40 + 35 * response + self.random("score").normal(0, 5))

    def centre_mm(self, region: Region) -> Floats:
        """Give the centre of a region in this subject."""
        shift_mm = self.random("shift", region.name).normal(0, 2, 3)
        shift_mm *= min(1.0, LARGEST_SHIFT_MM / float(np.linalg.norm(shift_mm)))
        return np.asarray(region.centre_mm + shift_mm)

    def amplitude_percent(self, region: Region) -> float:
        """Give the size of a region's response in this subject."""
        gain = DIFFERENCE.gain if self.group == "patient" and region == DIFFERENCE.region else 1
        return region.amplitude_percent * gain * self.random("gain", region.name).normal(1, 0.05)

    def coupling(self, network: Network) -> float:
        """Give the correlation between a network's regions in this subject."""
        affected = self.group == "patient" and network == DIFFERENCE.network
        return DIFFERENCE.coupling if affected else network.coupling

    def strength(self, region: Region, mask: Mask) -> Floats:
        """Give each row's share of the region's signal, from 0 to 1."""
        distance_mm = np.linalg.norm(mask.world_mm - self.centre_mm(region), axis=1)
        return np.asarray(np.clip(0.5 + (region.radius_mm - distance_mm) / EDGE_MM, 0, 1))

    def voxels(self, region: Region, mask: Mask) -> Bools:
        """Mark the rows within the region's radius: its true voxels."""
        return self.strength(region, mask) >= 0.5

    def untouched(self, mask: Mask) -> Bools:
        """Mark the rows that carry no planted signal at all."""
        return np.asarray(sum(self.strength(region, mask) for region in REGIONS) == 0)
