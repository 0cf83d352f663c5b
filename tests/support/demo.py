"""The demo study as a fixture."""

import pytest

from boldscope.compute.demo.study import demo_study


@pytest.fixture(scope="session")
def demo(request, tmp_path_factory):
    """The simulated study with seed 0. Each run is generated when a test first opens it.

    Parallel workers share the files, so treat them as read-only.
    """
    base = tmp_path_factory.getbasetemp()
    is_worker = hasattr(request.config, "workerinput")
    return demo_study((base.parent if is_worker else base) / "demo-study")
