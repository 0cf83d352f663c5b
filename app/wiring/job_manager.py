"""Connects Dash's background callbacks to the queue, so that no job is lost in silence."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from dash.background_callback.managers import BaseBackgroundCallbackManager
from flask import g

from boldscope.app.access import current_user
from boldscope.app.deployment.local_queue import LocalQueue
from boldscope.app.deployment.tickets import Standing, Ticket
from boldscope.app.settings import Settings
from boldscope.app.wiring.jobs import Order
from boldscope.compute.errors import InputError
from boldscope.compute.study.ledger import Ledger, LedgerError
from boldscope.compute.study.store import explain, fingerprint


class _Queue(Protocol):
    def warm_up(self) -> None: ...
    def submit(self, ticket: Ticket, order: Order) -> None: ...


class JobManager(BaseBackgroundCallbackManager):
    """Runs the :class:`Order` that a callback gives, on this machine or through Celery.

    Dash passes each job's key and handle through the browser, signed for one page load. The
    ticket's name is made of that key and the viewer's name, so even a stolen handle reaches
    nobody else's job. The handle holds what the browser must learn if the ledger fails.
    """

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        super().__init__(cache_by=None)  # type: ignore[no-untyped-call]
        self._ledger = ledger
        self._queue = _queue_for(settings)
        self._queue.warm_up()

    def make_job_fn(self, fn: Callable[..., Order], progress: Any, key: Any = None) -> Any:
        """Keep the callback as it is, since it only says what to compute."""
        return fn

    def call_job_fn(self, key: str, job_fn: Callable[..., Order], args: Any, context: Any) -> str:
        """Queue a job, and give its handle."""
        order, refusal = job_fn(*args), ""
        try:
            self._queue.submit(self._ticket(key), order)
        except (InputError, OSError, EOFError) as error:
            refusal = explain(error)
        return json.dumps([key, order.serial, refusal]).encode().hex()  # Dash does not quote it

    def get_progress(self, key: str) -> list[str | None]:
        """Give the bar's value, or None for a bar that only shows life, and the present step."""
        standing = self._standing(key)
        return [f"{standing.fraction:.3f}" if standing.fraction else None, standing.step]

    def get_result(self, key: str, job: str | None) -> Any:
        """Give the outcome of a job that has ended. It can be asked for again."""
        if job is None:
            return self.UNDEFINED
        _, serial, refusal = _opened(job)
        standing = Standing("ended", error=refusal) if refusal else self._standing(key)
        if standing.state == "ended":
            return {"serial": serial, "error": standing.error}
        g.job_is_pending = True
        return self.UNDEFINED

    def job_running(self, job: str) -> bool:
        """Agree with ``get_result``. If a job ended between the two, Dash would drop it."""
        return "job_is_pending" in g

    def terminate_job(self, job: str) -> None:
        """Cancel a job."""
        with suppress(LedgerError):
            self._ticket(_opened(job)[0]).cancel()

    def get_updated_props(self, key: str) -> dict[str, Any]:
        """Give nothing: jobs do not use ``set_props``."""
        return {}

    def _ticket(self, key: str) -> Ticket:
        return Ticket(self._ledger, f"job-{fingerprint(current_user(), key)}")

    def _standing(self, key: str) -> Standing:
        if "job_standing" not in g:  # read once for each request
            try:
                g.job_standing = self._ticket(key).standing()
            except LedgerError as error:
                g.job_standing = Standing("ended", error=str(error))
        standing: Standing = g.job_standing
        return standing


def _opened(handle: str) -> list[str]:
    return list(json.loads(bytes.fromhex(handle)))


def _queue_for(settings: Settings) -> _Queue:
    if not settings.redis:
        return LocalQueue(settings)
    from boldscope.app.deployment.celery_queue import CeleryQueue  # an optional extra

    return CeleryQueue(settings)
