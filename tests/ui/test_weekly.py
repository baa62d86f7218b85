"""Accounts, splits and causes on their pages."""

import pytest

import market_core as mc
from market_core.market import derive
from market_ui.components.frame import PAGES, SECTIONS
from tests.ui.test_pages import checked, opened, text_of
from tests.ui.visitor import labelled

PLATFORM = mc.simulate("platform", 6, 900, n_days=2, rng=1)
FIRST = PLATFORM.buyers[0]
MARKET = derive(PLATFORM, accounts=list("xxyyzz"), shared_budgets={"spring sale": FIRST})


def test_every_page_is_in_one_section_of_the_sidebar():
    assert sorted(name for names in SECTIONS.values() for name in names) == sorted(PAGES)


def test_the_campaign_page_opens_an_account_and_a_campaign_on_a_shared_budget():
    app = opened(MARKET, "Campaign")
    checked(labelled(app.selectbox, "Find a campaign").select("y (account)").run())
    assert set(app.dataframe[0].value.buyer) == set(MARKET.buyers[2:4])
    checked(labelled(app.selectbox, "Find a campaign").select("spring sale").run())
    assert f"spring sale shares the budget {FIRST}" in text_of(app)


@pytest.mark.parametrize(
    ("page", "tabs"), [("Intervals", "intervals_view"), ("Opportunities", "opportunities of")]
)
def test_a_page_has_a_row_for_each_account(page, tabs):
    app = opened(MARKET, page)
    app.session_state[tabs] = "Accounts"
    assert sorted(checked(app.run()).dataframe[0].value.buyer) == ["x", "y", "z"]


def test_a_split_that_cannot_be_met_is_mended_and_opens_in_what_if():
    app = opened(MARKET, "Split a budget")
    labelled(app.text_input, "Amount").set_value("30")
    labelled(app.text_input, "Largest raise (%)").set_value("0").run()
    assert "upper limits cannot be met" in app.error[0].value
    checked(labelled(app.text_input, "Largest raise (%)").set_value("").run())
    assert "Share 30.0 USD" in text_of(app)
    checked(labelled(app.button, "Open in What-if").click().run())
    assert "Scenario: the budget of" in text_of(app)


def test_a_log_is_parted_at_a_date():
    app = opened(MARKET, "Why it moved")
    by_day = mc.explain_change(mc.solve(MARKET), "2026-09-15", rng=0).intervals()
    assert list(app.dataframe[0].value.estimate) == list(by_day.estimate)
