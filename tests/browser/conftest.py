import shutil

import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser.driver import Visitor, serve
from tests.conftest import skip_unless_required

# Without a graphics card, Chromium spends a third of its time on pixels that no test looks at.
CHEAP_DRAWING = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-gpu-compositing",
    "--force-device-scale-factor=0.5",
]


@pytest.fixture(scope="session")
def browser():
    # The headless shell draws the same pages, without the cost of a whole browser around them.
    program = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=program, args=CHEAP_DRAWING)
        except Error as error:
            skip_unless_required(
                "CI",
                "BROWSER TESTS NOT RUN: put chromium on PATH or run "
                f"'.venv/bin/playwright install chromium' ({error.message.splitlines()[0]})",
            )
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def dashboard_url():
    with serve() as url:
        yield url


@pytest.fixture(scope="session")
def window(browser):
    """One for all tests, so that scripts stay cached. Each tab is a session of its own."""
    with browser.new_context(
        viewport={"width": 1440, "height": 1400}, device_scale_factor=0.5, reduced_motion="reduce"
    ) as context:
        yield context


@pytest.fixture
def new_visitor(window):
    yield lambda url: Visitor(window.new_page(), url, holds_charts=True)
    for page in window.pages:
        page.close()


@pytest.fixture
def visitor(new_visitor, dashboard_url):
    return new_visitor(dashboard_url)
