"""The whole view, and its form in a URL."""

from typing import Any, Self
from urllib.parse import parse_qsl

from pydantic import ValidationError

from boldscope.app.view.cohort import Cohorts
from boldscope.app.view.detect import Detect
from boldscope.app.view.display import Display
from boldscope.app.view.focus import Focus
from boldscope.app.view.networks import Networks
from boldscope.app.view.playback import Playback
from boldscope.app.view.rois import Rois
from boldscope.app.view.thresholds import Thresholds
from boldscope.compute.errors import InputError


class View(Focus, Playback, Display, Thresholds, Detect, Networks, Rois, Cohorts):
    """Everything that a link restores. A URL names only what differs from the defaults."""

    @classmethod
    def parse(cls, query: str) -> Self:
        """Read a query string, and refuse a setting that is out of bounds."""
        view, problems = cls.salvage(query)
        if problems:
            raise InputError(f"{problems[0]} Correct it, or clear it for the default.")
        return view

    @classmethod
    def salvage(cls, query: str) -> tuple[Self, list[str]]:
        """Read a query string with defaults in place of bad settings, and say which those were."""
        given: dict[str, Any] = {
            name: value
            for name, value in parse_qsl(query.removeprefix("?"), keep_blank_values=True)
            if name in cls.model_fields
        }
        try:
            return cls(**given), []
        except ValidationError as error:
            reasons = {str(problem["loc"][0]): problem["msg"] for problem in error.errors()}
        problems = [
            f'{cls.model_fields[name].title} is "{given.pop(name)[:40]}". {reason}.'
            for name, reason in reasons.items()
        ]
        return cls(**given), problems

    @classmethod
    def resets(cls) -> dict[str, Any]:
        """Name, for each setting that has any, the settings whose change resets it."""
        extras = {name: field.json_schema_extra for name, field in cls.model_fields.items()}
        return {
            name: extra["resets_with"]
            for name, extra in extras.items()
            if isinstance(extra, dict) and extra["resets_with"]
        }
