"""The subject's cortical surface, and which voxels each of its vertices shows."""

from boldscope.app.page import Page
from boldscope.app.results import signals
from boldscope.app.wiring.jobs import job
from boldscope.compute.rois.surface import Surface, SurfaceMapping
from boldscope.compute.study.recipes.surfaces import subject_surface, surface_mapping
from boldscope.compute.study.store import Analysis


@job("surface", "Reading the surface")
def surface(page: Page) -> Analysis[Surface]:
    """Read the subject's surface, or find one to stand in."""
    signals.run(page)
    return subject_surface(page.scan)


@job("surface-mapping", "Mapping BOLD onto the surface")
def mapping(page: Page) -> Analysis[SurfaceMapping]:
    """Give each vertex the voxels where its fibres end, or else those along its normal."""
    signals.run(page)
    return surface_mapping(page.scan)


def own_surface(page: Page) -> Surface | None:
    """Give the surface of a run that comes with surface files."""
    return page.result(surface) if page.source.surfaces and page.source.bold else None
