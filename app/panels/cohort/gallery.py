"""Small multiples: every subject's projections on one scale and threshold, a page at a time."""

import math
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from boldscope.app.page import EmptyError, Page
from boldscope.app.results.cohort import choices, measures, values
from boldscope.app.widgets.cards import card
from boldscope.app.widgets.colours import ColourScale
from boldscope.app.widgets.controls import segments
from boldscope.app.wiring.feeds import feed
from boldscope.compute.group.maps import subject_projections, z_height
from boldscope.compute.group.roll import groups_of
from boldscope.compute.group.stack import Stack, Z

_PER_PAGE = 24
_MOST_SAMPLED = 100
_PLANES = {"all": "All", "sagittal": "Sagittal", "coronal": "Coronal", "axial": "Axial"}


def layout() -> Component:
    """Give the card, which ``assets/cohort/gallery.js`` fills."""
    return card(
        "gallery",
        "Every subject's map",
        "The largest z along each line of sight, with a subject's runs combined. Click a subject "
        "to play it.",
        [html.Div(id="gallery-tiles"), html.Footer(id="gallery-key")],
        tools=[html.Div(id="gallery-pages"), segments("gallery_plane", _PLANES, bare=True)],
    )


def z_stack(page: Page) -> Stack:
    """Give the measure, if it has a z."""
    stack = choices.result(page, measures.measure)
    if not stack.has_z:
        raise EmptyError("This measure has no p value to threshold by. Choose an effect or a map.")
    stack.roll.require(1, "This view")
    return stack


@feed("gallery")
def gallery(page: Page) -> dict[str, Any]:
    """Give one page of subjects in the order of their groups. The scale suits all pages."""
    stack, alpha, field = z_stack(page), page.view.subject_p, choices.group_choice(page).word
    subjects, height = stack.roll.subjects, z_height(alpha)
    groups = groups_of(page.study.participants, subjects, field)
    ordered = sorted(zip(groups, subjects, strict=True), key=lambda pair: pair[0])
    n_pages = math.ceil(len(ordered) / _PER_PAGE)
    number = min(page.view.gallery_page, n_pages)
    tiles = [
        {
            "subject": subject,
            "group": group if field else "",
            "n_voxels": np.count_nonzero(stack.of(subject)[:, Z] >= height),
            "set": values.openers(page)[subject],
            "planes": {
                plane: {
                    "values": image.values,
                    "origin_mm": image.origin_mm,
                    "step_mm": image.step_mm,
                }
                for plane, image in subject_projections(stack, subject, alpha).items()
            },
        }
        for group, subject in ordered[(number - 1) * _PER_PAGE : number * _PER_PAGE]
    ]
    sampled = subjects[:: math.ceil(len(subjects) / _MOST_SAMPLED)]
    peak = max(float(np.fmax.reduce(stack.of(name)[:, Z], initial=height + 1)) for name in sampled)
    world_mm, margin_mm = stack.mask.world_mm, stack.mask.grid.voxel_mm.max()
    return {
        "tiles": tiles,
        "page": number,
        "n_pages": n_pages,
        "bounds": [(world_mm.min(0) - margin_mm).tolist(), (world_mm.max(0) + margin_mm).tolist()],
        "scale": ColourScale("inferno", height, peak, "z"),
        "caption": f"{stack.name} · p < {alpha:g}, uncorrected · grey is each subject's mask",
    }
