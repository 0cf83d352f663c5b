"""gunicorn's configuration, from ``BOLDSCOPE_*`` variables."""

from typing import Any

from boldscope.app.access.exposure import require_safe_settings
from boldscope.app.deployment.logs import exiting_on_bad_input
from boldscope.app.settings import Settings

with exiting_on_bad_input():
    _settings = Settings.load()

wsgi_app = "boldscope.app.wsgi:application"
bind = f"[{_settings.host}]" if ":" in _settings.host else _settings.host
bind += f":{_settings.port}"
workers = _settings.workers
threads = 8
timeout = 120  # also bounds a worker's start, which lists the study
graceful_timeout = 20
limit_request_line = 8190  # the view travels in the address
loglevel = _settings.log_level
control_socket_disable = True


def on_starting(arbiter: Any) -> None:
    """Refuse, before anything listens, to serve strangers. ``--bind`` may have had its say."""
    hosts = [address[0] for address in arbiter.cfg.address if isinstance(address, tuple)]
    with exiting_on_bad_input():
        require_safe_settings(_settings, hosts)
