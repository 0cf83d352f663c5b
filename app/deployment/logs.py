"""One line for each event, on standard error, with no secret in it."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote, urlsplit

from boldscope.app.settings import Settings
from boldscope.compute.errors import InputError


class _Discreet(logging.Formatter):
    """Blanks the secrets of the settings, wherever a library or a traceback repeats them."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("%(asctime)s %(levelname)s [%(process)d] %(message)s", "%Y-%m-%d %H:%M:%S")
        given = settings.password, settings.proxy_secret
        self._secrets = [secret.get_secret_value() for secret in given if secret]
        if settings.redis and (password := urlsplit(settings.redis.get_secret_value()).password):
            self._secrets += password, unquote(password)

    def format(self, record: logging.LogRecord) -> str:
        line = super().format(record)
        for secret in self._secrets:
            line = line.replace(secret, "***")
        return line


def start_logs(settings: Settings) -> None:
    """Log at the level set. One person at their own machine hears only of faults by default."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Discreet(settings))
    logging.basicConfig(handlers=[handler], force=True)
    is_quiet = settings.is_personal and not settings.redis
    if not is_quiet or "log_level" in settings.model_fields_set:
        for name in ("boldscope", "celery.apps"):
            logging.getLogger(name).setLevel(settings.log_level.upper())
    # Its lines hold whole addresses, and so subjects' names.
    logging.getLogger("werkzeug").setLevel(logging.WARNING)


@contextmanager
def exiting_on_bad_input(status: int = 2) -> Iterator[None]:
    """Under another program's command, report a bad setting as ours does: with no traceback."""
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(status) from None
