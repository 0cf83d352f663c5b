"""Every colour that the page uses for data. ``assets/theme.css`` has those of the chrome."""

from dataclasses import dataclass

from plotly.colors import sequential

ACCENT = "#3fd0c0"
TEXT = "#d5dbe3"
MUTED = "#939dab"
FAINT = "#566070"
GRID = "#242b35"
PANEL = "#14181e"

SLOTS = {"a": "#b197fc", "b": "#f1f3f5", "c": "#ff8cc0"}
"""The three thresholds' outlines, apart in lightness and from the hues of BOLD."""

SERIES = ("#f2a93b", "#5ab4f0", "#d98cc3", "#e9e26b", "#9d8cff", "#ef7d52", "#a9d6a0", "#c9ced6")
"""Conditions and groups, in order. The first four stay apart for colour-blind readers."""

MAPS: dict[str, list[str]] = {
    "signed": [
        "#c9f4ff", "#4cc3f7", "#2a78dd", "#2f479c", "#33353f",
        "#992f2a", "#e2512a", "#fca53a", "#fff3b0",
    ],
    "viridis": sequential.Viridis,
    "upper-viridis": sequential.Viridis[3:],
    "inferno": sequential.Inferno[2:],
    "reversed-inferno": sequential.Inferno[:1:-1],
    "cividis": sequential.Cividis,
    "hot-to-cold": ["#0000ff", "#00ffff", "#00ff00", "#ffff00", "#ff0000"],
}  # fmt: skip
"""Colour maps as evenly spaced stops. ``signed`` grows lighter away from zero, either way."""


def series_colour(index: int) -> str:
    """Give the colour of the ``index``-th condition or group."""
    return SERIES[index % len(SERIES)]


def translucent(colour: str, alpha: float) -> str:
    """Give a ``#rrggbb`` colour an opacity."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{alpha})"


def plotly_scale(name: str) -> list[tuple[float, str]]:
    """Spell a colour map as plotly wants it."""
    return [(index / (len(MAPS[name]) - 1), stop) for index, stop in enumerate(MAPS[name])]


@dataclass(frozen=True)
class ColourScale:
    """One of ``MAPS`` spread from ``low`` to ``high``; or ``labels``, for values from 1 to 255."""

    map: str
    low: float
    high: float
    title: str
