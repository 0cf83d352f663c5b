"""The one permanent 3-D view. ``assets/scene`` fills its representations."""

from functools import lru_cache
from typing import Any

import dash_vtk
import numpy as np
from dash import html
from dash.development.base_component import Component

from boldscope.app.page import EmptyError, Page
from boldscope.app.results import maps, selection, surfaces
from boldscope.app.results.ground import ground
from boldscope.app.widgets.cards import card
from boldscope.app.widgets.controls import button, segments
from boldscope.app.wiring.feeds import feed
from boldscope.compute.arrays import Floats
from boldscope.compute.envelope import envelope
from boldscope.compute.grid import Mask, transform
from boldscope.compute.mesh import Mesh
from boldscope.compute.space import Space
from boldscope.compute.template import cortex

LAYERS = (
    "planes",
    "surface",
    "voxels",
    "nodes",
    "rois",
    "fibres",
    "glass",
    "veil",
    "ghosts",
    "edges",
    "links",
    "hidden-rois",
    "crosshair",
)
"""Opaque layers are drawn first, and then the translucent ones in this order."""

_VIEWS = {
    "Left": "-1,0,0,0,0,1",
    "Right": "1,0,0,0,0,1",
    "Top": "0,0,1,0,1,0",
    "Bottom": "0,0,-1,0,1,0",
    "Front": "0,1,0,0,0,1",
    "Back": "0,-1,0,0,0,1",
}
_BACKDROPS = {"glass": "Glass", "planes": "Planes", "surface": "Surface"}


def layout() -> Component:
    """Give the card. A View that is mounted twice throws, and each new representation leaks."""
    view = dash_vtk.View(
        [
            dash_vtk.GeometryRepresentation(dash_vtk.PolyData(), id=f"layer-{name}")
            for name in LAYERS
        ],
        id="view-3d",
        background=[0.027, 0.035, 0.047],
        cameraParallelProjection=True,
    )
    views = [
        button(name, f"Look from the {name.lower()}", camera=f"{camera},0,0,0,1")
        for name, camera in _VIEWS.items()
    ]
    views.append(button("Reset", "Return to the opening view", camera=None))
    return card(
        "scene",
        segments("backdrop", _BACKDROPS, bare=True),
        "",
        [
            html.Div(view, id="scene-host"),
            html.Div(views, className="cameras"),
            html.Div(id="scene-bars"),
            html.P(id="scene-remarks", role="status"),
        ],
        source="glass",
    )


@feed("cortex")
def _cortex(page: Page) -> dict[str, Any]:
    place = ground(page)
    if (own := surfaces.own_surface(page)) is not None:
        return _surface(own.mesh, own.mid_cortex_mm)
    if place.space.to_mni is not None:
        return _template_cortex(place.space)
    if place.mask is None:
        raise EmptyError("The network's space is unknown.")
    return _envelope(place.mask)


@feed("cortex-rows")
def _cortex_rows(page: Page) -> dict[str, Any]:
    return {"rows": page.result(surfaces.mapping).rows.astype(np.int32)}


@feed("voxels")
def _voxels(page: Page) -> dict[str, Any]:
    kept = maps.thresholded(page, page.view.slot)
    mask, rows = kept.statmap.mask, kept.labels > 0
    if (narrowed := selection.selected_rows(page, mask, "cluster")) is not None:
        rows &= narrowed
    return {
        "points": mask.world_mm[rows],
        "values": maps.measure(page).values[rows],
        "scale": maps.measure(page).scale,
        "size_mm": mask.grid.voxel_mm.mean(),
    }


@lru_cache(maxsize=2)
def _template_cortex(space: Space) -> dict[str, Any]:
    """Give the pial surface, each vertex showing the value halfway through the grey matter."""
    assert space.to_mni is not None
    to_world = np.linalg.inv(space.to_mni)
    pial, white = (transform(to_world, cortex(layer).vertices_mm) for layer in ("pial", "white"))
    faces = cortex().faces[:, :: 1 if np.linalg.det(to_world) > 0 else -1]
    return _surface(Mesh(pial, faces), (pial + white) / 2)


@lru_cache(maxsize=2)
def _envelope(mask: Mask) -> dict[str, Any]:
    mesh = envelope(mask)
    return _surface(mesh, mesh.vertices_mm - mesh.normals * mask.grid.voxel_mm.mean())


def _surface(mesh: Mesh, samples_mm: Floats) -> dict[str, Any]:
    geometry = {"vertices": mesh.vertices_mm, "faces": mesh.faces, "normals": mesh.normals}
    return geometry | {"samples": samples_mm}
