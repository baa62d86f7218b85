"""Work that the visitor has done is still there after another step."""

import pandas as pd

import market_core as mc

SMALL = "law=exponential&buyers=8&auctions=300"


def test_buttons_on_the_campaign_page_add_to_the_what_if(visitor):
    visitor.open(f"what_if?{SMALL}")
    visitor.fill("Draws", 50)
    visitor.fill("Floor price", "0,5")
    visitor.type_in("scenario", "A1", "value_scale", "1,1")
    visitor.go_to("Campaign")
    name = visitor.app.selectbox(key=f"campaign {visitor.app.session_state.loaded.identity}").value
    at = mc.solve(visitor.market)
    visitor.fill("Or this much more", 20)
    goal = mc.budget_for(
        at, name, value=1.2 * at.value[at.market.buyers.index(name)], n_resamples=20
    )
    visitor.click("Try this budget")
    visitor.go_to("What-if")
    visitor.sees(f"the budget of {name} is {str(goal.intervals().estimate[0])[:4]}")
    visitor.sees("the values of A1 × 1.1; the floor price is 0.5.")

    visitor.fill("Find in the table", "a8")
    assert list(visitor.app.dataframe[0].value.name) == ["A8"]
    visitor.sees("the values of A1 × 1.1")
    visitor.sees("After allowing for chance results among many advertisers")
    changes = pd.read_csv(visitor.download("Download changes"))
    assert changes.method[0] == "auto, simultaneous"


def test_the_address_names_the_campaign(new_visitor):
    visitor = new_visitor()
    visitor.open(f"campaign?{SMALL}&campaign=A2")
    visitor.sees("Simulated data: A2 ")
    visitor.select("Find a campaign", "A5")
    assert visitor.app.query_params["campaign"] in ("A5", ["A5"])
    visitor = new_visitor()
    visitor.open(f"campaign?{SMALL}&campaign=nobody")
    visitor.sees("The link names 'nobody'")


def test_real_spend_that_is_deleted_no_longer_counts(visitor):
    visitor.open("diagnostics?law=platform&buyers=4&auctions=1400")
    first = visitor.market.buyers[0]
    visitor.type_in("back-test", first, "spend", None)
    table = visitor.app.session_state.loaded.workspace.fit.table().set_index("buyer")
    assert list(table.observed_spend.dropna().index) == list(visitor.market.buyers[1:])


def test_a_finished_study_outlives_another_level(visitor):
    visitor.open(f"diagnostics?{SMALL}")
    visitor.click("Coverage")
    visitor.fill("Markets to draw", 10)
    visitor.fill("Draws each", 20)
    visitor.run_study("Run coverage study")
    visitor.select("Confidence level", "80%")
    visitor.sees("This result is for 95% confidence")
    assert visitor.offers("Download study")


def test_a_forecast_of_days_with_budgets_from_a_file(visitor, tmp_path):
    visitor.open("intervals?law=platform&buyers=4&auctions=1400")
    visitor.fill("Draws", 50)
    visitor.click("Cover all advertisers at once")
    for view in ("Segments", "Forecast"):
        visitor.click(view)
        visitor.sees("Only long-run intervals can cover all advertisers at once")
    visitor.sees("The next 7 days")
    assert len(visitor.chart("fan")[-1]["y"]) == 7
    budgets = pd.read_csv(visitor.download("Download the budgets in use"))
    budgets.assign(daily_budget=1).to_csv(path := tmp_path / "next.csv", index=False)
    visitor.upload("Other budgets for those days", path)
    assert max(visitor.chart("fan")[-1]["y"]) <= 4 + 1e-6
