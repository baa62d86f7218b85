"""The pages, without a browser."""

import re
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import market_core as mc
from market_core import questions
from market_core.equilibrium.active_set.parametric import ParametricSolver
from market_core.equilibrium.active_set.resolver import Resolver
from market_core.equilibrium.result import SolverState
from market_core.inference.resampling.sampling import Sampler
from market_core.market import derive
from market_core.sources.week import sample_week
from market_core.workspace import Model, Workspace
from market_ui.components.frame import PAGES
from market_ui.runtime.state import Loaded
from tests.ui.visitor import labelled

CHECKOUT = Path(__file__).resolve().parents[2]
MARKET = sample_week(12, 600)


def opened(market, page, model="fppe"):
    app = AppTest.from_file(CHECKOUT / "app.py", default_timeout=120)
    app.session_state.loaded = Loaded(Workspace([market], Model(model)), "week.csv")
    app.session_state.model, app.session_state.n_resamples = model, 40
    return checked(app.switch_page(PAGES[page][0]).run())


def checked(app):
    assert not app.exception, app.exception[0].stack_trace
    assert not app.error, app.error[0].value
    return app


def text_of(app):
    kinds = ("markdown", "caption", "info", "warning", "subheader", "title")
    texts = [element.value for kind in kinds for element in app.main.get(kind)]
    texts += [node.label for node in app.main if isinstance(getattr(node, "label", None), str)]
    return " ".join(texts).replace("\\", "")


def test_going_from_campaign_to_campaign_solves_and_resamples_no_market_again(monkeypatch):
    app = opened(MARKET, "Opportunities")
    checked(app.switch_page(PAGES["Campaign"][0]).run())
    # With 12 campaigns several are large enough to need a what-if, so the smallest are opened.
    for owner, work in ((SolverState, "__post_init__"), (Resolver, "__call__")):
        monkeypatch.setattr(owner, work, None)
    table = app.session_state.loaded.workspace.ask(questions.Opportunities(n_resamples=40)).table
    for name in table.query("quantity == 'unpacing_budget'").nsmallest(3, "estimate").buyer:
        checked(labelled(app.selectbox, "Find a campaign").select(name).run())
        assert f"{name} is " in text_of(app)
    for owner, work in ((ParametricSolver, "_followed"), (Sampler, "map")):
        monkeypatch.setattr(owner, work, None)
    for page in ("Opportunities", "Intervals"):
        checked(app.switch_page(PAGES[page][0]).run())
        checked(labelled(app.text_input, "Search").set_value(MARKET.buyers[0].upper()).run())
        assert list(app.dataframe[0].value["Full name"]) == [MARKET.buyers[0]]


def test_a_group_is_changed_at_once_and_the_most_affected_come_first():
    app, at = opened(MARKET, "What-if"), mc.solve(MARKET)
    checked(labelled(app.text_input, f"Change for these {at.paced.sum()}").set_value("30").run())
    scenario = mc.Scenario(budget_scale=dict.fromkeys(at.table().query("paced").buyer, 1.3))
    changes = mc.solve(scenario.apply(MARKET)).value - at.value
    assert list(app.dataframe[1].value.estimate) == pytest.approx(
        sorted(changes, key=lambda own: -abs(own))
    )
    for view, sentence in (("Segments", "changes most in"), ("Plan a test", "To detect a rise")):
        assert sentence in text_of(
            checked(labelled(app.segmented_control, "View").set_value(view).run())
        )


def test_segments_a_forecast_and_a_goal():
    app = opened(MARKET, "Intervals")
    for view, sentence in (
        ("Segments", "phone has the most revenue"),
        ("Forecast", "The next 7 days"),
    ):
        assert sentence in text_of(
            checked(labelled(app.segmented_control, "View").set_value(view).run())
        )
    app.switch_page(PAGES["Campaign"][0]).run()
    assert "needs a budget of $" in text_of(
        checked(labelled(app.text_input, "Goal").set_value("5").run())
    )


@pytest.mark.parametrize("page", [page for page in PAGES if page != "Data"])
def test_a_fisher_market_has_its_own_words(page):
    app = opened(mc.simulate("uniform", 4, 200, rng=0), page, "lfm")
    tabs = app.main.segmented_control
    for view in tabs[0].options if tabs else [None]:
        if view == "The paper's experiments":  # which are not of the loaded market
            continue
        text = text_of(
            checked(app.main.segmented_control[0].set_value(view).run()) if view else app
        )
        assert (
            re.findall(r"(?i).{0,30}(?:advertiser|auction|\bpac(?:ed|ing)|campaign).{0,30}", text)
            == []
        )


@pytest.mark.parametrize("page", PAGES)
def test_odd_markets_have_every_page(page):
    opened(mc.Market([[1.0, 0, 0.5], [2.0, 0, 0.1]], [float("inf"), 1, 0.2], floor=1.5), page)


@pytest.mark.parametrize("page", [page for page in PAGES if page != "Data"])
def test_a_market_with_slots_has_every_page(page):
    opened(derive(MARKET, slots=(1, 0.6), floor=0.001), page)


def test_slots_are_typed_for_the_market_and_for_a_scenario():
    app = opened(MARKET, "Data")
    labelled(app.text_input, "Slots").set_value("1, 2").run()
    assert "must not rise" in app.error[0].value
    checked(labelled(app.text_input, "Slots").set_value("1, 0.6").run())
    assert app.session_state.loaded.equilibrium.market.slots == (1, 0.6)
    app.switch_page(PAGES["What-if"][0]).run()
    checked(labelled(app.text_input, "Slots").set_value("1, 0.6, 0.3").run())
    assert "Revenue rises" in text_of(app)
