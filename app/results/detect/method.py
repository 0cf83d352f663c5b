"""The method that the Detect workspace shows, and the maps that go with it."""

from collections.abc import Sequence

from boldscope.app.page import EmptyError, Page
from boldscope.app.results import maps, signals
from boldscope.app.results.detect import comparison, components, glm, warping

_MAPS = {"model-free": (components.KEY,), "warping": warping.KEYS, "glm": (glm.KEY,)}


def method(page: Page) -> str:
    """Give the method in use: at first the map's own, or else the one that suits the run."""
    chosen: str = page.view.method
    if chosen == "auto":
        events = signals.events(page) if page.source.bold else None
        repeats = events is not None and len(events.pooled().onsets_s) > 1
        suited = "glm" if repeats else "model-free" if page.source.bold else "compare"
        chosen = next((name for name, keys in _MAPS.items() if page.view.map in keys), suited)
        page.amend(method=chosen)
    return chosen


def comparing(page: Page) -> bool:
    """Tell whether maps are being compared."""
    return page.view.workspace == "detect" and method(page) == "compare"


@maps.limits_maps
def _maps_of_method(page: Page) -> Sequence[str]:
    if page.view.workspace != "detect":
        return ()
    if comparing(page):
        return comparison.compared_keys(page)[:1]
    keys = _MAPS[method(page)]
    if keys[0] not in maps.offers(page):
        signals.require_events(page)
        raise EmptyError("This needs a BOLD run.")
    return keys
