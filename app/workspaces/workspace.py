"""What a workspace is."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Workspace:
    """An arrangement of cards around the permanent 3-D view.

    ``grid`` is a CSS ``grid-template`` whose areas name the cards shown. ``backdrop`` and
    ``picks`` are what those settings mean here while they are ``auto``. ``layers`` names what
    the 3-D view adds to its backdrop.
    """

    name: str
    title: str
    help: str
    grid: str
    backdrop: Literal["glass", "planes", "surface"]
    picks: Literal["region", "cluster", "voxel"]
    layers: tuple[str, ...] = ()
