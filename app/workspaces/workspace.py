"""What a workspace is."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Workspace:
    """An arrangement of cards around the permanent 3-D view.

    ``grid`` is a CSS ``grid-template`` whose areas name the cards shown. ``backdrop`` and
    ``picks`` are what those settings mean here while they are ``auto``. ``layers`` names what
    the 3-D view adds to its backdrop.

    A workspace with ``views`` shows the one that the setting of its own name chooses. One with
    ``maps`` shows only the maps of those keys, and ``scope`` says whose images it shows.
    """

    name: str
    title: str
    help: str
    grid: str
    backdrop: Literal["glass", "planes", "surface"]
    picks: Literal["region", "cluster", "voxel"]
    layers: tuple[str, ...] = ()
    maps: tuple[str, ...] = ()
    scope: Literal["subject", "group"] = "subject"
    views: dict[str, "Workspace"] = field(default_factory=dict)
