import shutil

import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser.driver import Visitor, serve


@pytest.fixture(scope="session")
def browser(skip_outside_ci):
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        except Error as error:
            skip_outside_ci(
                "BROWSER TESTS NOT RUN: put chromium on PATH or run "
                f"'.venv/bin/playwright install chromium' ({error.message.splitlines()[0]})"
            )
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def dashboard_url():
    with serve() as url:
        yield url


@pytest.fixture
def visitor(browser, dashboard_url):
    with browser.new_context(viewport={"width": 1440, "height": 1400}) as context:
        yield Visitor(context.new_page(), dashboard_url)
