"""Start the dashboard and drive it as a visitor would."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request

from playwright.sync_api import expect

PATIENCE_MS = 300_000  # the first visit may have to compile the solver, beside other tests
PACEBOUND = sys.executable, "-m", "market_core.cli"
ELSEWHERE = re.compile(r"^https?://(?!127\.0\.0\.1:)")
# An action has 500 ms to start the script, which must then stay idle for 250 ms without a break.
# A page that runs again for its intervals is idle for an instant between the two runs.
IS_SETTLED = """call => {
    const state = "data-test-script-state", now = performance.now();
    if (window.settling?.call !== call) {
        window.settling?.observer.disconnect();
        const observer = new MutationObserver(() => settling.end = performance.now() + 250);
        observer.observe(document, {subtree: true, attributeFilter: [state]});
        window.settling = {call, observer, end: now + 500};
    }
    return now > settling.end && !!document.querySelector(`[${state}="notRunning"]`);
}"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def serve(command=PACEBOUND, flags=(), home=None, port=None, **popen_options):
    port = port or free_port()
    url = f"http://127.0.0.1:{port}"
    # A test that wants workspaces names their folder. No other may write to the user's own.
    kept = {"PACEBOUND_HOME": str(home)} if home else {"PACEBOUND_USERS": "several"}
    popen_options["env"] = {**popen_options.get("env", os.environ), **kept}
    server = subprocess.Popen(
        [*command, "app", "--port", str(port), "--no-browser", *flags], **popen_options
    )
    try:
        _wait_for_health(url, server)
        yield url
    finally:
        server.kill()
        server.wait()


def _wait_for_health(url, server):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(1200):
        assert server.poll() is None, "the dashboard stopped while starting"
        with contextlib.suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=2):
            return
        time.sleep(0.1)
    raise TimeoutError("the dashboard did not start")


class Visitor:
    def __init__(self, page, url, holds_charts=False):
        """Plotly costs the browser as much as all else, so it can wait until a chart is read."""
        self.page, self.url = page, url
        self._network = page.context.new_cdp_session(page)
        if holds_charts:
            self._network.send("Fetch.enable", {"patterns": [{"urlPattern": "*/PlotlyChart*"}]})
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS / 2)

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.page.get_by_role("heading", level=1).wait_for()
        self.settle()

    def settle(self):
        """Wait until the script has been idle for a moment, and check that it did not crash."""
        self.page.wait_for_function(IS_SETTLED, arg=time.monotonic(), polling=50)
        assert self.page.get_by_test_id("stException").count() == 0

    def go_to(self, title):
        self.page.get_by_test_id("stSidebar").get_by_role("link", name=title).click()
        self.page.get_by_role("heading", level=1, name=title).wait_for()
        self.settle()

    def click(self, text):
        self.page.get_by_text(text, exact=True).filter(visible=True).first.click()
        self.settle()

    def select(self, label, option):
        field = self.page.get_by_role("combobox", name=label)
        field.scroll_into_view_if_needed()  # scrolling closes an open list
        self.page.wait_for_timeout(200)
        field.click()
        self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def fill(self, label, number):
        field = (
            self.page.get_by_role("spinbutton", name=label)
            .or_(self.page.get_by_role("textbox", name=label))
            .first
        )
        field.fill(str(number))
        field.press("Tab")
        self.settle()

    def upload(self, label, *paths):
        uploader = self.page.get_by_test_id("stFileUploader").filter(
            has=self.page.get_by_text(label, exact=True)
        )
        uploader.locator("input[type=file]").set_input_files(list(paths))
        self.settle()

    def download(self, label):
        with self.page.expect_download() as pending:
            self.page.get_by_role("button", name=label).click()
        return pending.value.path()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def draw_charts(self):
        self._network.send("Fetch.disable")

    def chart(self, key):
        """The traces that Plotly drew for ``st.plotly_chart(key=key)``."""
        self.draw_charts()
        plot = self.page.locator(f".st-key-{key} .js-plotly-plot")
        plot.locator(".main-svg").first.wait_for()
        return plot.evaluate(
            """plot => plot._fullData.map(trace => ({
                name: trace.name, x: Array.from(trace.x ?? []), y: Array.from(trace.y ?? [])
            }))"""
        )
