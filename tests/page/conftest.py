import pytest
from playwright.sync_api import sync_playwright

from support.browser import Dashboard, launch, serving


@pytest.fixture(scope="session")
def chromium():
    with sync_playwright() as playwright, launch(playwright) as browser:
        yield browser


@pytest.fixture(scope="session")
def page_cache(request, tmp_path_factory):
    """A store that parallel workers share, so that each result is computed once in a test run."""
    base = tmp_path_factory.getbasetemp()
    return (base.parent if hasattr(request.config, "workerinput") else base) / "page-cache"


@pytest.fixture(scope="session")
def demo_server(page_cache):
    with serving(BOLDSCOPE_CACHE=page_cache) as server:
        yield server


@pytest.fixture
def visit(chromium):
    """Open a server's page with some settings. The test fails if the page has any fault."""
    tabs = []

    def open_tab(server, size=(1440, 900), **settings):
        tabs.append(Dashboard(chromium, server.address, size))
        return tabs[-1].open(**settings)

    yield open_tab
    for tab in tabs:
        tab.close()
    assert [fault for tab in tabs for fault in tab.faults] == []


def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker(pytest.mark.browser)
