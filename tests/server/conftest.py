import pytest

from boldscope.app.server import create_server
from boldscope.app.settings import Settings
from boldscope.app.site import site_for
from support.lab import write_study


@pytest.fixture
def serve(tmp_path):
    """Make the application in this process, for Flask's test client."""
    made, study = [], write_study(tmp_path / "study", 2)

    def make(**settings):
        made.append(Settings(**{"data": study, "cache": tmp_path / "cache"} | settings))
        return create_server(made[-1])

    yield make
    for settings in made:
        site_for(settings).store.close()
