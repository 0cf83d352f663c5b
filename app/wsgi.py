"""The application for gunicorn, configured by ``BOLDSCOPE_*`` variables."""

from boldscope.app.server import create_server
from boldscope.app.settings import Settings

application = create_server(Settings.load())
