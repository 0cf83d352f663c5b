"""Settings of the ROIs workspace. The ROIs themselves are saved in sets, not in the view."""

from typing import Literal

from boldscope.app.view.fields import Group, Name, setting

_MM = r"-?\d{1,3}(\.\d{1,20})?"


class Rois(Group):
    """Which set is shown, how its ROIs are linked, and what they are compared with."""

    roi_set: Name = setting("", "ROI set", "The set shown. Each edit is saved to it at once.")
    roi_positions: Literal["subject", "group"] = setting(
        "subject",
        "Show and edit positions of",
        "A subject follows the group's position until the ROI is moved for that subject.",
    )
    roi_at: str = setting(
        "",
        "Trial position",
        "Where the selected ROI is being tried, as x,y,z in mm. It is not saved.",
        pattern=f"^({_MM},{_MM},{_MM})?$",
        resets_with=("selection", "subject", "run", "roi_set", "roi_positions", "workspace"),
    )
    roi_links: Literal["pearson", "granger"] = setting(
        "pearson",
        "Links",
        "Pearson's r says which signals move together; Granger's test which one comes first.",
    )
    roi_least_r: float = setting(
        0.3, "Draw |r| from", "Weaker correlations are left out of the 3-D view.", ge=0, le=1
    )
    roi_q: float = setting(
        0.05, "FDR q", "The false discovery rate over all ordered pairs.", gt=0, le=1
    )
    roi_lag: int | None = setting(
        None, "Lag (volumes)", "How far back the test looks. Empty chooses by BIC.", ge=1, le=200
    )
    roi_raw: bool = setting(False, "Raw signals", "Leave drift and confounds in the signals.")
    roi_fibres: bool = setting(
        True, "Fibres", "Draw the fibres of the selected ROI, and of those ticked in the table."
    )
    roi_planes: bool = setting(
        False, "Anatomy planes", "Add the three slices to the glass brain or the surface."
    )
    roi_surface_opacity: float = setting(
        0.5, "Surface opacity", "How much the cortical surface hides what is inside.", ge=0, le=1
    )
    roi_template: Name = setting(
        "auto", "Template subject", "A subject whose ROIs are in place, to compare fibres with."
    )
    roi_predict: bool = setting(False, "Predict", "Seek each ROI by the fibres around it.")
    roi_predict_from: Literal["template", "placed"] = setting(
        "template",
        "Predict from",
        "The template alone, or also every other subject in whom ROIs have been placed.",
    )
    roi_reach: float = setting(
        14.0, "Search within (mm)", "How far from the group's position to look.", ge=4, le=30
    )
    roi_near_surface: bool = setting(
        False, "Stay near the surface", "Favour predictions close to the cortical surface."
    )
