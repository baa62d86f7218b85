"""What a page shows is what its downloads and its report hold."""

import html
import zipfile

import pandas as pd
import pytest

import market_core as mc
from market_core.common.rounding import number
from market_core.files.export import bids_table, csv_text
from market_core.market import derive
from market_core.sources.week import sample_week
from market_core.workspace import Workspace
from market_ui.runtime.state import Loaded
from tests.questions.test_agreement import html_tables
from tests.ui.visitor import labelled

MARKET = sample_week(6, 400)


def open_page(visitor, page, market=MARKET):
    visitor.app.session_state.loaded = Loaded(Workspace([market]), "week.csv")
    visitor.app.session_state.n_resamples = 40
    visitor.open(page)


def report_of(visitor):
    return visitor.download("Download report").read_text("utf-8")


def written(numbers):
    return [number(amount, 4) for amount in numbers]


def test_a_campaigns_report_has_its_own_segments_and_not_the_markets(visitor):
    open_page(visitor, "campaign")
    buyer = labelled(visitor.app.selectbox, "Find a campaign").value
    on_screen = next(own.value for own in visitor.app.dataframe if "segment" in own.value)
    at = mc.solve(MARKET)
    assert on_screen.estimate.sum() == pytest.approx(at.spend[MARKET.buyers.index(buyer)])
    page = report_of(visitor)
    (reported,) = (own for own in html_tables(page) if "Device" in own)
    assert set(reported.Advertiser) == {buyer}
    assert list(reported.Estimate[reported.Quantity == "Spend"]) == written(on_screen.estimate)
    assert "has the most spend" in page and "has the most revenue" not in page


def test_the_opportunities_report_has_the_screens_titles_and_intervals(visitor):
    open_page(visitor, "opportunities")
    on_screen, reported = visitor.app.dataframe[0].value, next(html_tables(report_of(visitor)))
    for column, title in {
        "estimate": "Platform gains",
        "lower": "Lower",
        "upper": "Upper",
        "share_lost_to_budget": "Lost to budget (%)",
    }.items():
        assert list(reported[title]) == written(on_screen[column])
        assert f'"{title}"' in visitor.app.dataframe[0].proto.columns


def test_an_uploads_doubts_are_on_later_pages_and_in_their_reports(visitor, tmp_path):
    (tmp_path / "bids.csv").write_text(csv_text(bids_table(mc.simulate("uniform", 2, 60, rng=0))))
    (tmp_path / "budgets.csv").write_text("advertiser,budget\nA1,5\nA2,5\ndune,5\n")
    visitor.open()
    visitor.click("Upload")
    visitor.upload("Bids", tmp_path / "bids.csv")
    visitor.upload("Budgets", tmp_path / "budgets.csv")
    visitor.click("Use this market")
    visitor.go_to("Intervals")
    visitor.sees(doubt := "No bids in bids.csv for 'dune'")
    assert doubt in html.unescape(report_of(visitor))


def test_the_segments_view_downloads_the_table_on_screen(visitor):
    open_page(visitor, "intervals")
    visitor.click("Segments")
    assert not visitor.offers("Download intervals")
    table = pd.read_csv(visitor.download("Download segments")).query("quantity == 'revenue'")
    on_screen = visitor.app.dataframe[0].value
    assert list(table.segment) == list(on_screen.segment)
    assert list(table.upper) == pytest.approx(list(on_screen.upper))


def test_a_difference_of_multipliers_is_in_the_downloads(visitor):
    open_page(visitor, "intervals")
    for buyer in MARKET.buyers[:2]:
        visitor.select("Advertisers to combine", buyer)
    [*_, second] = (own for own in visitor.app.text_input if own.label.startswith("Weight of"))
    second.set_value("-1")
    visitor.settle()
    expected = mc.bootstrap(mc.solve(MARKET), n_resamples=40, rng=0).linear_combination(
        dict(zip(MARKET.buyers, (1, -1), strict=False))
    )
    table = visitor.download("Download intervals").read_text()
    assert table.endswith(csv_text(expected).partition("\n")[2])
    assert (
        zipfile.ZipFile(visitor.download("Download zip")).read("combination.csv").decode() == table
    )
    assert list(next(html_tables(report_of(visitor))).Upper) == written(expected.upper)


def test_an_ab_verdict_goes_when_one_of_its_files_is_replaced(visitor, tmp_path):
    def give(arm, scale):
        market = mc.simulate("uniform", 3, 300, rng=0)
        bids = bids_table(market).assign(budget=5000)
        (path := tmp_path / f"{scale}.csv").write_text(
            csv_text(bids.assign(value=scale * bids.value))
        )
        visitor.upload(f"{arm} bids", path)

    open_page(visitor, "what_if")
    visitor.click("A/B test")
    give("Control", 1)
    give("Treatment", 2)
    visitor.click("Compare the arms")
    visitor.sees("Revenue rises")
    visitor.go_to("Data")
    visitor.go_to("What-if")
    visitor.sees("Revenue rises")
    give("Treatment", 0.5)
    visitor.sees("The files or the choices have changed")
    assert "Revenue rises" not in visitor.text and not visitor.offers("Download report")
    visitor.click("Compare the arms")
    visitor.sees("Revenue falls")


def test_the_region_says_that_several_slots_have_no_proof(visitor):
    open_page(visitor, "methods", derive(MARKET, slots=(1, 0.6)))
    visitor.click("Confidence region")
    assert any("its coverage has no proof" in own.value for own in visitor.app.warning)
