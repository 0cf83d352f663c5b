"""Background jobs: one Dash background callback for each kind of long analysis."""

import logging
import time
from collections.abc import Callable
from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from boldscope.app.page import Job, Page, Result
from boldscope.app.settings import Settings
from boldscope.app.site import site_for
from boldscope.app.view.model import View
from boldscope.app.widgets.cards import icon
from boldscope.app.wiring.panels import to_browser
from boldscope.compute.errors import InputError
from boldscope.compute.study.store import Analysis, explain

_POLL_MS = 300
_JOBS: dict[str, Job[Any]] = {}
_log = logging.getLogger(__name__)


def job(name: str, title: str) -> Callable[[Callable[[Page], Analysis[Result]]], Job[Result]]:
    """Register a function that describes an analysis as a kind of job."""

    def register(analysis: Callable[[Page], Analysis[Result]]) -> Job[Result]:
        _JOBS[name] = Job(name, title, analysis)
        return _JOBS[name]

    return register


def job_chips() -> list[Component]:
    """Give each job's progress bar and cancel button, which show while it runs."""
    return [
        html.Div(
            [
                html.Span(each.title, id=f"{name}-job-step", className="job-title"),
                html.Progress(id=f"{name}-job-bar", max="1", title=each.title),
                icon("close", f"Cancel: {each.title}", id=f"{name}-job-cancel"),
                dcc.Store(id=f"{name}-job-ask"),
                dcc.Store(id=f"{name}-job-outcome"),
            ],
            id=f"{name}-job",
            className="job",
            hidden=True,
        )
        for name, each in _JOBS.items()
    ]


def connect_jobs(app: Dash, settings: Settings) -> None:
    """Add every job's callback. A new request for a job ends the one before it."""
    for name in _JOBS:
        _connect(app, settings, name)


def run_job(settings: Settings, name: str, query: str, report: Callable[[Any], None]) -> str:
    """Compute what a job means for a view; give the cause of failure, or the empty string."""
    reported = 0.0

    def progress(fraction: float, step: str) -> None:
        nonlocal reported
        if time.monotonic() - reported > _POLL_MS / 2000:
            reported = time.monotonic()
            report([f"{fraction:.3f}", step])

    try:
        Page(site_for(settings), View.parse(query), progress).result(_JOBS[name])
    except Exception as error:
        if not isinstance(error, InputError):
            _log.exception("The job %s failed", name)
        return explain(error)
    return ""


def _connect(app: Dash, settings: Settings, name: str) -> None:
    @app.callback(
        Output(f"{name}-job-outcome", "data"),
        Input(f"{name}-job-ask", "data"),
        background=True,
        interval=_POLL_MS,
        progress=[Output(f"{name}-job-bar", "value"), Output(f"{name}-job-step", "title")],
        progress_default=[None, ""],
        cancel=Input(f"{name}-job-cancel", "n_clicks"),
        prevent_initial_call=True,
    )
    def work(report: Callable[[Any], None], ask: dict[str, Any]) -> dict[str, Any]:
        error = run_job(settings, name, str(ask["query"]), report)
        return {"serial": ask["serial"], "error": error}

    to_browser(app, "jobEnded", Input(f"{name}-job-outcome", "data"), name)
    to_browser(app, "jobCancelled", Input(f"{name}-job-cancel", "n_clicks"), name)
