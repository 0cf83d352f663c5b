"""The application for gunicorn, configured by ``BOLDSCOPE_*`` variables."""

from gunicorn.arbiter import Arbiter

from boldscope.app.access.exposure import listening_hosts, require_safe_settings
from boldscope.app.deployment.logs import exiting_on_bad_input, start_logs
from boldscope.app.server import create_server
from boldscope.app.settings import Settings
from boldscope.app.site import site_for

# On any other status, gunicorn would start the worker again and again.
with exiting_on_bad_input(Arbiter.APP_LOAD_ERROR):
    _settings = Settings.load()
    require_safe_settings(_settings, listening_hosts())
    start_logs(_settings)
    application = create_server(_settings)
    _ = site_for(_settings).study
