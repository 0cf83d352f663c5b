"""What a server process holds for all its viewers: the settings, the studies and the store."""

from functools import cache, cached_property, lru_cache
from pathlib import Path

from flask import current_app

from boldscope.app.access.folders import confined
from boldscope.app.deployment.stores import store_for
from boldscope.app.opening.record import Given, Opening, Openings
from boldscope.app.opening.resolving import answered, found_at, require_within_reach
from boldscope.app.settings import Settings
from boldscope.compute.demo.study import demo_study
from boldscope.compute.study.discovery.opening import open_study, with_given
from boldscope.compute.study.sources import Study

_STUDIES_KEPT = 8


class Site:
    """One installation of the dashboard. It keeps nothing about any viewer."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = store_for(settings)
        self.served = Opening.served(settings)
        self.openings = Openings(settings.work)
        self.study_named = lru_cache(_STUDIES_KEPT)(self._study_named)
        self._found = lru_cache(_STUDIES_KEPT)(self._find)

    @cached_property
    def study(self) -> Study:
        """The study that the server was started with, and the options that went with it."""
        data = self.served.data
        found = confined(open_study(data), self.settings) if data else self._demo()
        return with_given(found, self.served.options.fields)

    def opening(self, name: str) -> Opening:
        """Give the opening that a view's ``study`` names. The empty name is the served one."""
        return self.openings.read(name) if name else self.served

    def study_of(self, opening: Opening) -> Study:
        """Find an opening's files, and apply its answers."""
        is_served = opening.origin == self.served.origin and not opening.listed_at
        found = (
            self.study
            if is_served
            else self._found(opening.data, opening.options, opening.listed_at)
        )
        return answered(found, opening, self.settings)

    def _study_named(self, name: str) -> Study:
        return self.study_of(self.opening(name))

    def _find(self, data: Path | None, options: Given, listed_at: str) -> Study:
        found = found_at(data, self.settings) if data else self._demo()
        require_within_reach(options, found, self.settings)
        return with_given(found, options.fields)

    def _demo(self) -> Study:
        return demo_study(self.settings.cache / "demo")


@cache
def site_for(settings: Settings) -> Site:
    """Open a site once per process."""
    return Site(settings)


def current_site() -> Site:
    """Give the site of the request being answered."""
    return site_for(current_app.config["BOLDSCOPE"])
