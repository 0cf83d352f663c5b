"""The application for ``celery worker``, configured by ``BOLDSCOPE_*`` variables."""

from functools import partial
from typing import Any

from celery.signals import setup_logging

import boldscope.app.server  # noqa: F401 - registers the jobs
from boldscope.app.deployment.celery_queue import JOB, PRECOMPUTE, celery_for
from boldscope.app.deployment.logs import exiting_on_bad_input, start_logs
from boldscope.app.deployment.stores import store_for
from boldscope.app.deployment.tickets import Ticket
from boldscope.app.settings import Settings
from boldscope.app.site import site_for
from boldscope.app.wiring.jobs import Order, run_job
from boldscope.compute.study.recipes.steps import precompute_run

with exiting_on_bad_input():
    _settings = Settings.load()
    celery = celery_for(_settings)
    store_for(_settings).close()


def _job(name: str, asked: dict[str, Any]) -> None:
    order = Order(**asked)
    ticket = Ticket(site_for(_settings).store.ledger, name)
    ticket.serve(str(order), partial(run_job, _settings, order))


def _precompute(name: str, asked: dict[str, Any]) -> None:
    store = site_for(_settings).store
    Ticket(store.ledger, name).serve(
        f"precompute of {asked['run_id']}",
        lambda _: precompute_run(**asked, cache=str(store.folder), store=store),
    )


celery.task(_job, name=JOB)
celery.task(_precompute, name=PRECOMPUTE)
setup_logging.connect(lambda **_: start_logs(_settings), weak=False)
