"""The pages on a market with daily budgets."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.files.export import bids_table, budgets_table, csv_text
from market_ui.components.frame import PAGES
from tests.days.markets import week
from tests.ui.test_pages import opened
from tests.ui.visitor import labelled

MARKET = week(400)


@pytest.fixture
def uploaded(visitor, tmp_path):
    visitor.app.session_state.n_resamples = 40
    visitor.open()
    visitor.click("Upload")
    for name, table in (("Bids", bids_table(MARKET)), ("Budgets", budgets_table(MARKET))):
        (path := tmp_path / f"{name}.csv").write_text(csv_text(table))
        visitor.upload(name, path)
    if "Use this market" in visitor.text:
        visitor.click("Use this market")
    visitor.sees("with daily budgets")
    return visitor


def test_the_heat_map_and_a_campaigns_days_show_the_librarys_tables(uploaded):
    at = mc.solve(MARKET)
    uploaded.go_to("Equilibrium")
    uploaded.sees("out of budget every day")
    days = pd.read_csv(uploaded.download("Download days"))
    pd.testing.assert_frame_equal(days, at.table(by="day"), check_dtype=False)
    ran_out = np.array(uploaded.figure("days")["data"][1]["text"])
    assert np.count_nonzero(ran_out != "") == days.paced.sum()

    uploaded.go_to("Campaign")
    uploaded.select("Find a campaign", "A3")
    uploaded.sees("A3 is held back by a daily budget of 10.0")
    uploaded.sees("It runs out of budget on 2 of the 2 days on which it runs")
    caps, spend = uploaded.chart("days_spend")
    assert caps["y"] == spend["y"] == [10, 10]
    (multipliers,) = uploaded.chart("days_multiplier")
    assert multipliers["y"] == pytest.approx(list(days.query("buyer == 'A3'").multiplier))
    assert "A3, day by day" in uploaded.download("Download report").read_text(encoding="utf-8")

    uploaded.click("Raise its budget 20%")
    uploaded.go_to("What-if")
    uploaded.sees("the budget of A3 × 1.2")
    changes = pd.read_csv(uploaded.download("Download changes")).set_index(["quantity", "buyer"])
    assert changes.estimate["spend", "A3"] == pytest.approx(4)


def test_days_can_be_pooled_or_allowed_to_run_over(uploaded):
    def in_use():
        if "Use this market" in uploaded.text:
            uploaded.click("Use this market")
        return uploaded.app.session_state.loaded.equilibrium.market

    uploaded.fill("Daily overspend", 0.25)
    assert in_use().daily.caps[0, 2] == 12.5
    uploaded.fill("Daily overspend", None)
    uploaded.click("Pool days")
    assert in_use().daily_budgets is None and in_use().budgets[2] == 20


@pytest.mark.parametrize("page", PAGES)
def test_every_page_opens_with_both_kinds_of_cap_and_a_campaign_that_never_runs(page):
    market = mc.Scenario(daily_budgets={"A4": 0}).apply(week(100, "both"))
    app = opened(market, page)
    if page == "Campaign":
        labelled(app.selectbox, "Find a campaign").select("A4").run()
        assert not app.exception and "is not running" in app.markdown[0].value


def test_the_sample_platform_has_real_spend_for_the_back_test_and_is_a_fisher_market_too(visitor):
    visitor.open("diagnostics?sample=platform")
    visitor.sees("The model fits this platform")
    assert len(pd.read_csv(visitor.download("Download back-test by day")).day.unique()) == 14
    visitor.go_to("Data")
    visitor.click("Fisher market")
    assert not visitor.app.error and visitor.app.session_state.loaded.equilibrium.model == "lfm"
