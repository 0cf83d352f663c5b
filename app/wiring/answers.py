"""Draws a panel or a feed, and reports what the browser must know besides the content."""

import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from boldscope.app.opening.fields import in_page_words
from boldscope.app.page import EmptyError, Page, PendingError
from boldscope.app.site import current_site
from boldscope.app.view.model import View
from boldscope.compute.errors import InputError
from boldscope.compute.study.store import explain

_log = logging.getLogger(__name__)


@dataclass
class Answer:
    """``reads`` are the settings that the content depends on; ``waiting`` the jobs that it lacks.

    ``watching`` are results that would change it, but that it does not ask to have computed.
    ``empty`` is a hint for the panel itself. ``error`` is shown once for the whole page.
    """

    drawn: bool = False
    reads: list[str] = field(default_factory=list)
    waiting: list[dict[str, str]] = field(default_factory=list)
    watching: list[str] = field(default_factory=list)
    amend: dict[str, Any] = field(default_factory=dict)
    empty: str = ""
    error: str = ""


def answer(draw: Callable[[Page], Any], query: str) -> tuple[Any, dict[str, Any]]:
    """Give the content for the view in ``query``, or None, and the :class:`Answer` as JSON."""
    content, page, report = None, None, Answer()
    try:
        page = Page(current_site(), View.parse(query))
        content, report.drawn = draw(page), True
    except PendingError:
        pass
    except EmptyError as hint:
        report.empty = in_page_words(str(hint))
    except Exception as error:
        if not isinstance(error, InputError):
            _log.exception("Failed to draw %s", draw.__name__)
        report.error = in_page_words(explain(error))
    report.reads = sorted(page.reads if page else View.model_fields)
    if page:
        report.amend, report.watching = page.amendments, list(page.watching)
        report.waiting = [
            {"key": key, "job": job.name, "title": job.title} for key, job in page.waiting.items()
        ]
    return content, asdict(report)
