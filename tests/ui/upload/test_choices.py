"""From files that need choices to a loaded market, on the Data page."""

from tests.files.assembly.test_budgets import THREE_DAYS
from tests.files.helpers import BUDGETS, LONG, with_column, with_header
from tests.files.test_actuals import platform_log


def use(panel, size):
    """A market without a doubt loads by itself."""
    if "with these doubts" in panel.text:
        panel.click("Use this market")
    panel.sees(size)
    panel.sees("Solved and in use")


def test_ambiguities_are_settled_on_the_page(panel, save):
    bids = with_header(LONG, "auction,advertiser,first,second").replace(",", ";")
    header, *rows = bids.splitlines()
    text = "\n".join([header, *(f"{row.rsplit(';', 1)[0]};1,250;3" for row in rows)])
    panel.upload("Bids", save("bids.csv", text))
    panel.sees("no column that is clearly the value")
    panel.select("Value column", "first")
    panel.sees("could be 1250 or 1.250")
    panel.select("Decimal mark", "Comma (1.234,5)")
    panel.sees("were read with a decimal comma")
    panel.fill("Budget for everyone left blank", 2)
    panel.fill("Share of the traffic", 50)
    panel.sees("budgets were multiplied by 0.5")
    use(panel, "4 auctions and 3 advertisers")


def test_the_keyword_market_with_its_queries_as_counts(panel, shared_data):
    panel.upload("Bids", shared_data / "markets" / "keyword_bids.csv")
    panel.upload("Auction counts (optional)", shared_data / "markets" / "keyword_queries.txt")
    panel.sees("took 'column 1' as the advertiser")
    use(panel, "23,945 auctions and 100 advertisers")


def test_the_exchange_with_typed_budgets(panel, shared_data):
    panel.upload("Bids", shared_data / "markets" / "exchange_publisher1.txt")
    panel.fill("Budget for everyone left blank", 20_000_000)
    use(panel, "100,000 auctions and 6 advertisers")


def test_the_household_survey_with_buyers_in_rows(panel, shared_data):
    panel.upload("Bids", shared_data / "markets" / "household_items.csv")
    panel.select("Layout", "Buyers in rows")
    panel.click("Fisher market")  # last, because the file and the choice must outlast it
    panel.sees("every buyer has the same budget")
    use(panel, "50 items and 2,876 buyers")


def test_a_second_price_log_is_warned_of_on_every_page_that_rests_on_the_model(panel, save):
    bids, amounts, _ = platform_log("second price")
    budgets = "".join(f"{name},{amount}\n" for name, amount in amounts.items())
    panel.upload("Bids", save("bids.csv", bids.to_csv(index=False)))
    panel.upload("Budgets", save("budgets.csv", f"advertiser,budget\n{budgets}"))
    panel.sees("suggests second price")
    use(panel, "2,000 auctions and 8 advertisers")
    for page in ("Intervals", "What-if", "Diagnostics"):
        panel.go_to(page)
        panel.sees("The model does not fit this log")
    assert sum(len(trace["x"]) for trace in panel.chart("back_test_spend")[1:]) == 8


def test_shards_with_an_unknown_status_and_daily_budgets(panel, save):
    header, *rows = with_column(THREE_DAYS, "status", ["won"] * 6 + ["limbo"]).splitlines(True)
    panel.click("The bids are in several files")
    panel.upload("Bids", *(save(f"part-{n}.csv", header + "".join(rows[n::2])) for n in (0, 1)))
    panel.upload("Budgets", save("budgets.csv", with_header(BUDGETS, "advertiser,daily_budget")))
    panel.sees("has the status 'limbo'")
    panel.select("Statuses that compete", "won")
    panel.sees("left out 1 bid with 'limbo'")
    panel.sees("Daily budgets apply separately on each of the 3 days")
    use(panel, "4 auctions and 3 advertisers")
