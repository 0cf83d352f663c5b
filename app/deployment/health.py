"""``/healthz``, which anyone may ask, and which therefore names no file or host."""

from flask import Response

from boldscope.app.site import current_site
from boldscope.compute.study.ledger import LedgerError


def health() -> Response:
    """Answer 200 if jobs can be recorded, which fails on a full disk or without Redis."""
    try:
        current_site().store.ledger.add("health-checks", 1, keep_s=60)
    except LedgerError:
        return Response("The store's disk or Redis is out of order.\n", 503, mimetype="text/plain")
    return Response("ok\n", mimetype="text/plain")
