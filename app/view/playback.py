"""Settings of BOLD extraction and of its playback."""

from typing import Literal

from boldscope.app.view.fields import Group, Name, setting

_RUN = ("subject", "run")


class Playback(Group):
    """Which signal plays, and how."""

    signal: Literal["raw", "detrended", "denoised", "clustered"] = setting(
        "denoised",
        "Signal",
        "Raw is the change from each voxel's mean; the others remove drift, then noise, then "
        "speckle by averaging similar voxels.",
    )
    play: Literal["run", "epochs", "average"] = setting(
        "run", "Play", "The whole run, a condition's trials one after another, or their average."
    )
    condition: Name = setting("all", "Condition", "Whose trials are played or averaged.")
    speed: float = setting(10.0, "Speed", "Seconds of the scan per second.", gt=0, le=1000)
    loop: bool = setting(True, "Loop", "Start again at the end.")
    scale: int | None = setting(
        None,
        "Drift scale",
        "The wavelet scale beyond which change counts as drift. Empty lets AICc choose.",
        ge=1,
        le=20,
        resets_with=("run",),
    )
    keep: float = setting(
        0.5,
        "Share clustered",
        "The share of voxels, those with most energy, that is clustered in each window.",
        gt=0,
        le=1,
    )
    window: int | None = setting(
        None,
        "Window (volumes)",
        "The length of the windows in which voxels are clustered. Empty lets a t-test choose.",
        ge=4,
        le=100_000,
        resets_with=("run",),
    )
    k: str = setting(
        "",
        "Cluster counts",
        "Numbers of clusters that override MRC's, as window:count, joined by commas.",
        pattern=r"^(\d{1,5}:\d{1,7}(,\d{1,5}:\d{1,7})*)?$",
        max_length=4000,
        resets_with=(*_RUN, "scale", "keep", "window"),
    )
