"""Pages show their estimates before the intervals are drawn, and stay usable meanwhile."""

import threading

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

import market_core as mc
from market_core.advice import gains
from market_core.inference.resampling.sampling import Sampler
from market_core.workspace import Workspace
from market_ui.components.results import Later
from market_ui.runtime import start_up
from market_ui.runtime.state import Loaded
from tests.ui.visitor import CHECKOUT, labelled, text_of

MARKET = mc.simulate("platform", 8, 700, rng=0)


def opened(page, market=MARKET):
    app = AppTest.from_file(CHECKOUT / "app.py", default_timeout=120)
    app.session_state.loaded, app.session_state.n_resamples = Loaded(Workspace(market), "log"), 40
    app.switch_page(f"pages/{page}.py").run()
    assert not app.exception, app.exception[0].stack_trace
    return app


@pytest.fixture
def release(monkeypatch):
    """Holds back all resampling, and ends each run of a page where the page would wait."""
    may_draw, draw, wait = threading.Event(), Sampler.map, Later.wait
    monkeypatch.setattr(Sampler, "map", lambda *given: may_draw.wait(60) and draw(*given))
    monkeypatch.setattr(Later, "wait", lambda later: may_draw.is_set() and wait(later))
    yield may_draw.set
    may_draw.set()


def test_opportunities_can_be_searched_before_the_intervals_and_keep_their_estimates(release):
    app = opened("opportunities")
    before, job = app.dataframe[0].value, app.session_state.loaded.page_job
    assert "lower" not in before and "Ask " not in text_of(app)
    labelled(app.text_input, "Search").set_value(before.buyer.iloc[0]).run()
    assert len(app.dataframe[0].value) == 1
    assert app.session_state.loaded.page_job is job  # the search did not restart the work
    release()
    after = labelled(app.text_input, "Search").set_value("").run().dataframe[0].value
    assert list(after.estimate) == list(before.estimate) and (after.lower <= after.estimate).all()
    assert f"Ask {before.buyer.iloc[0]} first" in text_of(app)


@pytest.mark.parametrize("choice", [MARKET.buyers[0], f"{MARKET.accounts[0]} (account)"])
def test_a_campaign_or_account_shows_its_figures_and_then_their_intervals(release, choice):
    app = opened("campaign")
    labelled(app.selectbox, "Find a campaign").select(choice).run()
    assert {metric.delta for metric in app.metric} == {"The interval follows"}
    release()
    assert not app.run().exception and all(" to " in metric.delta for metric in app.metric)


def test_the_campaign_page_tries_budgets_for_no_other_campaign(monkeypatch):
    tried, respond = set(), gains._response
    monkeypatch.setattr(gains, "_response", lambda *own: tried.add(own[1]) or respond(*own))
    chosen = labelled(opened("campaign").selectbox, "Find a campaign").value
    assert tried == {MARKET.buyers.index(chosen)}


def test_a_refusal_in_the_background_is_shown_beside_the_estimates_and_tried_again(monkeypatch):
    def refuse(*_):
        raise MemoryError

    with monkeypatch.context() as patched:
        patched.setattr(Sampler, "map", refuse)
        app = opened("opportunities")
    assert "ran out of memory" in app.error[0].value and len(app.dataframe[0].value)
    assert not app.run().error and "lower" in app.dataframe[0].value


def test_a_misfit_leads_the_campaign_page_and_no_name_garbles_it():
    market = mc.Market([[10, 4], [10, 6], [10, 8]] * 20, [120, 2000], ["b", "a"])
    app = opened("campaign", market)
    workspace = app.session_state.loaded.workspace
    workspace.real = workspace.real.model_copy(update={"spend": {"b": 120, "a": 20}})
    headline = next(own.value for own in app.run().markdown if own.value.startswith("#####"))
    assert "The model does not fit" in headline and text_of(app).count("back-test passes") == 2


def test_files_can_be_chosen_while_the_solver_compiles(visitor, monkeypatch, tmp_path):
    (bids := tmp_path / "bids.csv").write_text(
        "auction_id,advertiser,value,budget\n1,acme,9,3\n1,bolt,4,8\n2,acme,5,3\n"
    )
    with monkeypatch.context() as patched:
        patched.setattr(start_up, "is_compiling", lambda: True)
        patched.setattr("streamlit.rerun", st.stop)
        visitor.open()
        visitor.upload("Bids", bids)
        visitor.sees("You can choose your files while")
    visitor.settle()
    assert visitor.app.session_state.loaded.equilibrium.market.buyers == ("acme", "bolt")
