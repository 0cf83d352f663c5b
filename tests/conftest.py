import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from boldscope.app.cli import main
from boldscope.compute.study.store import Store

pytest_plugins = ["support.demo"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep every test away from the user's own store and work."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BOLDSCOPE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("BOLDSCOPE_WORK", str(tmp_path_factory.mktemp("work")))
        yield


@pytest.fixture(scope="session")
def store(private_folders):
    """The store that commands and servers in this test run use too."""
    opened = Store(Path(os.environ["BOLDSCOPE_CACHE"]))
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def real_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BOLDSCOPE_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real data: set BOLDSCOPE_TEST_DATA")
    return folder


def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.realdata)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def boldscope(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
