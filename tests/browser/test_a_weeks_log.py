"""A week's log of 300 campaigns with long names, on a laptop's screen."""

import pytest
from playwright.sync_api import expect

import market_core as mc
from market_core.files.export import bids_table, budgets_table
from market_core.questions.changes.change import effect_finding
from market_core.sources.week import sample_week
from tests.browser.driver import Visitor
from tests.files.test_actuals import platform_log

# Notes every headline that is shown from now on, however briefly.
WATCH = """() => {
    window.headlines = new Set();
    new MutationObserver(() => document.querySelectorAll("h5").forEach(
        heading => window.headlines.add(heading.innerText)
    )).observe(document.body, {childList: true, subtree: true, characterData: true});
}"""


@pytest.fixture
def laptop(window, dashboard_url):
    with window.new_page() as page:
        page.set_viewport_size({"width": 1366, "height": 768})
        yield Visitor(page, dashboard_url, holds_charts=True)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, market = tmp_path_factory.mktemp("week"), sample_week(300, 30_000, seed=1)
    bids = bids_table(market, with_attributes=True).query("value > 0").assign(currency="EUR")
    bids.to_csv(folder / "week.csv", index=False)
    budgets_table(market).to_csv(folder / "budgets.csv", index=False)
    return folder / "week.csv", folder / "budgets.csv"


def on_screen(locator):
    expect(locator).to_be_in_viewport(ratio=1)
    return locator


def test_from_an_upload_to_a_campaigns_report_in_four_actions(laptop, files):
    at, page = mc.solve(mc.read_market(*files)), laptop.page
    name, budget = at.table().query("paced").nlargest(3, "spend")[["buyer", "budget"]].iloc[-1]
    effect = mc.what_if(at, mc.Scenario(budgets={name: 1.2 * budget}), rng=0)
    laptop.open()
    laptop.sees("Sample data: 7 of 10")
    laptop.click("Upload")
    laptop.upload("Bids", files[0])
    on_screen(page.get_by_text("Upload a budgets file"))
    expect(page.get_by_text("Sample data")).to_have_count(0)
    page.evaluate(WATCH)
    laptop.upload("Budgets", files[1])
    laptop.sees("Totals, in EUR for the log's 30,000 auctions, from 5 Oct 2026 to 11 Oct 2026")

    on_screen(page.get_by_role("combobox", name="Find a campaign")).fill(name)
    page.get_by_role("option", name=name, exact=True).click()
    on_screen(page.get_by_text(f"{name} is held back by budget"))
    on_screen(page.get_by_role("button", name="Raise its budget 20%").first).click()
    finding = effect_finding(effect.intervals(), effect.intervals(relative=True))
    on_screen(page.get_by_text(finding))
    on_screen(page.get_by_role("button", name="Download report").first)
    assert finding in laptop.download("Download report").read_text()

    laptop.go_to("Data")
    laptop.sees("Solved and in use")  # the uploads are still there
    headlines = page.evaluate("[...window.headlines]")
    assert any("The interval is still being calculated" in headline for headline in headlines)
    assert not any("Sample" in headline for headline in headlines)

    for title in ("Data", "Intervals"):
        laptop.go_to(title)
        page.reload()
        laptop.sees("No market is loaded. Your own data are gone")
        laptop.settle()
        expect(page.get_by_test_id("stMetric")).to_have_count(0)


def test_a_flag_filters_the_table_and_a_row_opens_its_campaign_after_sorting(laptop):
    at, page = mc.solve(sample_week()), laptop.page
    flagged = at.table()[at.table().buyer.isin(mc.bootstrap(at, rng=0).flags.buyer)]
    laptop.open("intervals?sample=week")
    laptop.sees(f"{len(flagged)} advertisers are flagged")
    laptop.click("Show them")
    grid = page.get_by_test_id("stDataFrame").first
    expect(grid.locator("table")).to_have_attribute("aria-rowcount", str(len(flagged) + 1))
    grid.click(position={"x": 150, "y": 18})  # the names' header
    laptop.settle()
    grid.click(position={"x": 30, "y": 53})
    page.get_by_role("heading", level=1, name="Campaign").wait_for()
    laptop.sees(f"{flagged.buyer.min().split(' | ')[0]} | 2026 Q4")


def test_a_log_with_several_winners_is_offered_its_slots(laptop, tmp_path):
    bids, budgets, _ = platform_log("three slots", 20_000)
    bids.assign(budget=bids.advertiser.map(budgets)).to_csv(tmp_path / "feed.csv", index=False)
    laptop.open()
    laptop.click("Upload")
    laptop.upload("Bids", tmp_path / "feed.csv")
    on_screen(laptop.page.get_by_role("button", name="Use slots 1, 0.6, 0.35").first).click()
    laptop.sees("20,000 auctions of 3 slots")
    expect(laptop.page.get_by_role("textbox", name="Slots")).to_have_value("1, 0.6, 0.35")
    laptop.go_to("Intervals")
    laptop.sees("The model fits this platform")
