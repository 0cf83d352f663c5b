"""The demo study as a fixture. Load it as a pytest plugin."""

import pytest

from boldscope.compute.demo.study import demo_study


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The simulated study with seed 0. Each run is generated when a test first opens it."""
    return demo_study(tmp_path_factory.mktemp("demo"))
