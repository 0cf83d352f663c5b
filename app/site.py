"""What a server process holds for all its viewers: the settings, the study and the store."""

from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from flask import current_app

from boldscope.app.access.folders import confined
from boldscope.app.deployment.stores import store_for
from boldscope.app.settings import Settings
from boldscope.compute.demo.study import demo_study
from boldscope.compute.errors import InputError
from boldscope.compute.study.discovery.opening import open_study
from boldscope.compute.study.sources import Study


class Site:
    """One installation of the dashboard. It keeps nothing about any viewer."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = store_for(settings)

    @cached_property
    def study(self) -> Study:
        """The study, with any files that the user named for its single run."""
        settings = self.settings
        named: dict[str, Any] = {
            "events": settings.events,
            "maps": settings.maps,
            "anat": settings.anat,
            "tracts": settings.tracts,
            "mask": settings.mask,
            "confounds": settings.confounds,
            "tr_s": settings.tr,
            "to_mni": settings.to_mni,
            "onset_unit": settings.onset_unit,
            "events_run": settings.events_run,
            "surfaces": settings.surfaces,
            "network": settings.network,
        }
        given = {name: value for name, value in named.items() if value not in (None, ())}
        study = open_study(settings.data) if settings.data else demo_study(settings.cache / "demo")
        study = confined(study, settings)
        if given and len(study.runs) > 1:
            raise InputError(
                f"{study.name} holds {len(study.runs)} runs, and options such as --events, --map "
                "and --tr go with a single run. Give one run's file, or leave them out."
            )
        return replace(study, runs=tuple(replace(run, **given) for run in study.runs))


@cache
def site_for(settings: Settings) -> Site:
    """Open a site once per process."""
    return Site(settings)


def current_site() -> Site:
    """Give the site of the request being answered."""
    return site_for(current_app.config["BOLDSCOPE"])
