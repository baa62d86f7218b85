"""One server, several visitors."""

from urllib.parse import urlsplit

import pandas as pd
import psutil
import pytest

import market_core as mc
from market_core.files.export import bids_table, csv_text
from tests.browser.driver import ELSEWHERE, serve


@pytest.fixture(scope="module")
def dashboard_url():
    with serve(flags=["--jobs", "2", "--memory", "0.1"]) as url:
        yield url


def assert_has_the_intervals_of(visitor, market, model="fppe"):
    expected = mc.bootstrap(mc.solve(market, model), rng=0).intervals()
    found = pd.read_csv(visitor.download("Download intervals"), keep_default_na=False)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9)


OTHER_PAGES = [
    "opportunities",
    "campaign",
    "methods",
    "diagnostics",
    "equilibrium",
    "split",
    "change",
]


@pytest.mark.parametrize(
    "paths", [["what_if", "intervals"], pytest.param(OTHER_PAGES, marks=pytest.mark.long)]
)
def test_a_link_to_any_page_works_from_the_first_visit_and_calls_no_other_host(visitor, paths):
    requested = []
    visitor.draw_charts()
    visitor.page.route(ELSEWHERE, lambda route: route.abort())
    visitor.page.on("request", lambda request: requested.append(request.url))
    for path in paths:
        visitor.open(f"{path}?law=uniform&buyers=3&auctions=120&seed=5")
        visitor.sees("120 auctions and 3 advertisers")
    assert [url for url in requested if url.startswith("http") and visitor.url not in url] == []

    port = urlsplit(visitor.url).port
    (server,) = (
        each for each in psutil.Process().children() if f"--server.port={port}" in each.cmdline()
    )
    sockets = server.net_connections()
    assert {end.ip for each in sockets for end in (each.laddr, each.raddr) if end} == {"127.0.0.1"}


def test_the_servers_flag_sets_its_limit(visitor):
    visitor.open("intervals?law=uniform&buyers=10&auctions=300")
    visitor.fill("Draws", 90_000)
    visitor.sees("has room for 25,000 draws, not 90,000: its limit is 0.1 GB")


def test_a_download_survives_other_visitors_pages_before_it_is_fetched(visitor, new_visitor):
    visitor.open("intervals?law=uniform&buyers=3&auctions=120")
    # A slow network: the browser learns the file's address, and fetches it later.
    visitor.page.evaluate(
        "() => { HTMLAnchorElement.prototype.click = function () { window.file = this.href } }"
    )
    visitor.page.get_by_role("button", name="Download intervals").click()
    address = visitor.page.wait_for_function("window.file").json_value()
    other = new_visitor(visitor.url)
    other.open("what_if")
    other.go_to("Diagnostics")
    other.go_to("What-if")
    text = visitor.page.evaluate("async file => (await fetch(file)).text()", address)
    assert text.startswith("quantity,buyer,estimate")


@pytest.mark.parametrize("n_visitors", [3, pytest.param(8, marks=pytest.mark.long)])
def test_visitors_at_once_each_get_their_own_answer(new_visitor, dashboard_url, n_visitors):
    """Their files have one name and one shape, so only the content tells them apart."""
    markets = [mc.simulate("exponential", 5, 1500, rng=seed) for seed in range(n_visitors)]
    visitors = [new_visitor(dashboard_url) for _ in markets]
    pages = [visitor.page for visitor in visitors]
    # Each step is started for everyone before anyone's result is awaited.
    for page in pages:
        page.goto(dashboard_url, wait_until="commit")
    for page in pages:
        page.get_by_text("Upload", exact=True).click()
    for page, market in zip(pages, markets, strict=True):
        table = bids_table(market)
        table["budget"] = table.advertiser.map(
            dict(zip(market.buyers, market.budgets, strict=True))
        )
        file = {"name": "log.csv", "mimeType": "text/csv", "buffer": csv_text(table).encode()}
        page.locator("input[type=file]").first.set_input_files(file)
    for visitor in visitors:
        visitor.sees("Solved and in use")
    for page in pages:
        page.get_by_test_id("stSidebar").get_by_role("link", name="Intervals").click()
    for visitor, market in zip(visitors, markets, strict=True):
        visitor.sees("its long-run level is")
        assert_has_the_intervals_of(visitor, market)
