"""Settings of the map and its three thresholds."""

from typing import Literal, TypeAlias

from boldscope.app.view.fields import Group, Name, setting
from boldscope.compute.activation.thresholds import Correction, Tail

Slot: TypeAlias = Literal["a", "b", "c"]

_ALPHA = "The p or q value; for a fixed height, the statistic itself."
_CORRECTION = "No correction, false discovery rate, family-wise error, or a fixed height."


class Thresholds(Group):
    """One map at three thresholds: A, B and C."""

    map: Name = setting("1", "Map", "The statistical map that is thresholded.")
    stat: Literal["file", "t", "z", "F"] = setting(
        "file",
        "Statistic",
        "What the map holds, where its file does not say.",
        resets_with=("map",),
    )
    df: str = setting(
        "",
        "Degrees of freedom",
        "One number for t, or two for F, as in 3,73. Empty takes the file's.",
        max_length=40,
        resets_with=("map",),
    )
    tail: Tail = setting("positive", "Tail", "Which sign counts. With both, each gets half of p.")
    extent: int = setting(0, "Extent (voxels)", "Drop clusters smaller than this.", ge=0, le=10**7)
    connectivity: Literal["6", "18", "26"] = setting(
        "18", "Connectivity", "Which voxels touch: 18 as in SPM, 26 as in FSL, 6 as in nilearn."
    )
    a_correction: Correction = setting("none", "Correction of A", _CORRECTION)
    a_alpha: float = setting(0.01, "Threshold A", _ALPHA, ge=0, le=1e9)
    b_correction: Correction = setting("none", "Correction of B", _CORRECTION)
    b_alpha: float = setting(0.001, "Threshold B", _ALPHA, ge=0, le=1e9)
    c_correction: Correction = setting("fdr", "Correction of C", _CORRECTION)
    c_alpha: float = setting(0.01, "Threshold C", _ALPHA, ge=0, le=1e9)
    slot: Slot = setting("b", "Threshold", "The threshold whose clusters are listed and selected.")
    difference: Literal["ab", "ac", "bc"] = setting(
        "bc", "Difference", "The two thresholds whose difference is shown."
    )
