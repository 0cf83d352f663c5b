"""The colours that take the place of the screen's on white paper."""

from typing import Any

from boldscope.app.widgets import colours

_INKS = {
    colours.ACCENT: "#00857a",
    colours.TEXT: "#1a1d21",
    colours.MUTED: "#3c434d",
    colours.FAINT: "#9aa2ad",
    colours.GRID: "#e3e6ea",
    colours.PANEL: "#ffffff",
    colours.SLOTS["a"]: "#7048e8",
    colours.SLOTS["b"]: "#16181c",
    colours.SLOTS["c"]: "#e0458f",
} | dict(
    zip(
        colours.SERIES,
        ("#d98200", "#0072b2", "#b8579b", "#8f8600", "#6247d6", "#c8481a", "#4c9141", "#666d77"),
        strict=True,
    )
)

# In plots, colour grows darker away from zero, as the paper is light. Brain images keep the
# screen's maps, since their ground is grey.
_MAPS = {
    "signed": [
        "#053061", "#2166ac", "#5ba3cf", "#bfdceb", "#f7f7f7",
        "#fbcdb4", "#e48066", "#b2182b", "#67001f",
    ],
    "inferno": colours.MAPS["inferno"][::-1],
}  # fmt: skip


def paper_colours() -> dict[str, Any]:
    """Tell the browser the ink for each colour and colour map, and those of text and of ground."""
    maps = [{"screen": colours.MAPS[name], "paper": stops} for name, stops in _MAPS.items()]
    named = {"text": _INKS[colours.TEXT], "blank": "#d9dce1", "series": colours.SERIES}
    return {"inks": _INKS, "maps": maps} | named
