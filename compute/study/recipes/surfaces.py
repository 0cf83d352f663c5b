"""A subject's cortical surface, and the mapping of its run onto it."""

from dataclasses import replace

import numpy as np

from boldscope.compute.envelope import envelope
from boldscope.compute.errors import InputError
from boldscope.compute.grid import transform
from boldscope.compute.io.surfaces import read_surface
from boldscope.compute.mesh import Mesh
from boldscope.compute.progress import Progress, portion
from boldscope.compute.rois.alignment import doubt_space
from boldscope.compute.rois.surface import Surface, SurfaceMapping, map_to_surface
from boldscope.compute.study.recipes.fibres import fibre_index
from boldscope.compute.study.recipes.rois import tract_check
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis
from boldscope.compute.template import cortex


def subject_surface(scan: Scan) -> Analysis[Surface]:
    """The subject's own surface, white for choice; else the template's, or the mask's envelope."""
    source = scan.source

    def compute(progress: Progress) -> Surface:
        run, found, notes = scan.run.get(progress), [], list[str]()
        for path in source.surfaces:
            try:
                found.append(read_surface(path))
            except InputError as error:
                notes.append(str(error))
        for layer in ("white", "middle", "pial"):
            if parts := [part for part in found if part.layer == layer]:
                own = Surface.joined(parts)
                notes += doubt_space(own.name, own.mesh.vertices_mm, run.mask, run.name)
                return replace(own, warnings=(*own.warnings, *notes))
        notes += [
            f"{part.name}: an inflated surface does not lie on the anatomy, so it is not used. "
            "Give the white or the pial surface."
            for part in found
        ]
        to_mni = scan.space.get().to_mni
        if to_mni is None:
            return Surface(envelope(run.mask), "pial", "the run's outline", tuple(notes))
        white = cortex("white")
        vertices_mm = transform(np.linalg.inv(to_mni), white.vertices_mm).astype(np.float32)
        faces = white.faces if np.linalg.det(to_mni) > 0 else white.faces[:, ::-1]
        return Surface(Mesh(vertices_mm, faces), "white", "fsaverage5", tuple(notes))

    return scan.analysis(
        "surface", 1, (scan.run, scan.space, scan.files(*source.surfaces)), compute
    )


def surface_mapping(scan: Scan) -> Analysis[SurfaceMapping]:
    """The rows of the run's mask behind each vertex. Doubtful tracts play no part."""
    surface, check = subject_surface(scan), tract_check(scan)

    def compute(progress: Progress) -> SurfaceMapping:
        trusted = check.get(portion(progress, 0, 0.7)).aligned
        fibres = fibre_index(scan).get().streamlines if trusted else None
        return map_to_surface(surface.get(portion(progress, 0.7, 1)), scan.run.get().mask, fibres)

    return scan.analysis("surface-mapping", 1, (surface, check), compute)
