import pytest
from playwright.sync_api import sync_playwright

from support.browser import Dashboard, launch, serving


@pytest.fixture(scope="session")
def chromium():
    with sync_playwright() as playwright, launch(playwright) as browser:
        yield browser


@pytest.fixture(scope="session")
def demo_server(private_folders):
    with serving() as server:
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
