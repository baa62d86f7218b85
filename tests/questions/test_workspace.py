"""What a workspace keeps, and what it adds to every answer."""

import threading

import pydantic
import pytest

import market_core as mc
from market_core import questions
from market_core.files.limits import LIMITS, lowered_to
from market_core.inference.resampling.sampling import Sampler
from market_core.sources.week import sample_week
from market_core.workspace import Reading, RealFigures, Workspace
from market_core.workspace.uploads import Upload
from market_core.workspace.workspace import RESULTS_KEPT

MARKET = sample_week(6, 400)
PACED = mc.solve(MARKET).table().query("paced").buyer.iloc[0]
RAISE = questions.Changes(budget_scale={PACED: 1.5})


@pytest.mark.parametrize(
    "question",
    [
        questions.Intervals(),
        questions.Segments(by="device"),
        questions.Combination(coefficients={PACED: 1}),
        questions.Opportunities(),
        questions.Campaign(buyer=PACED),
        questions.Goal(buyer=PACED, measure="wins", amount=5),
        questions.WhatIf(changes=RAISE),
    ],
    ids=lambda question: question.kind,
)
def test_another_confidence_level_takes_no_new_draws(question, monkeypatch):
    workspace, question = Workspace([MARKET]), question.as_kind(question.kind, n_resamples=40)
    wide = workspace.ask(question).table
    monkeypatch.setattr(Sampler, "checked", None)
    monkeypatch.setattr(Sampler, "map", None)
    narrow = workspace.ask(question.as_kind(question.kind, confidence_level=0.5)).table
    assert (narrow.lower >= wide.lower).all() and (narrow.lower > wide.lower).any()


def test_only_the_latest_answers_of_a_kind_are_kept():
    workspace = Workspace([MARKET])
    asked = [questions.Intervals(n_resamples=20, seed=seed) for seed in range(RESULTS_KEPT + 1)]
    tables = [workspace.ask(question).table for question in asked]
    assert [*map(workspace.has_answered, asked)] == [False, *[True] * RESULTS_KEPT]
    assert workspace.ask(asked[-1]).table is tables[-1]
    assert not Workspace([MARKET]).has_answered(asked[-1])


def test_a_kept_answer_carries_the_readers_doubts_and_the_latest_verdict():
    workspace = Workspace([MARKET], reading=Reading(doubts=["The units look odd."]))
    first = workspace.ask(question := questions.Intervals(n_resamples=20))
    assert first.fit.verdict.startswith("Not checked")
    doubt, *others = first.warnings
    assert isinstance(doubt, mc.ReadingWarning) and tuple(others) == first.result.warnings
    spend = dict(zip(MARKET.buyers, 3 * workspace.equilibrium.spend, strict=True))
    workspace.real = RealFigures(spend=spend)
    second = workspace.ask(question)
    assert second.table is first.table and second.fit.fits is False


def test_a_question_is_frozen_and_its_kind_is_its_own():
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        questions.Intervals().seed = 1
    with pytest.raises(TypeError, match="needs a kind of its own"):
        type("Copy", (questions.Intervals,), {"__module__": __name__})


def test_a_question_can_hold_every_keyword_of_a_scenario():
    assert set(questions.Changes.model_fields) == set(mc.Scenario.__dataclass_fields__)


@pytest.mark.parametrize(
    "question", [questions.Campaign(buyer="x"), questions.Segments(by="device", buyer="x")]
)
def test_an_unknown_advertiser_is_named(question):
    with pytest.raises(mc.InputError, match="No advertiser is named 'x'"):
        Workspace([MARKET]).ask(question.as_kind(question.kind, n_resamples=20))


def test_a_servers_limits_hold_for_its_own_reading_only(tmp_path):
    (path := tmp_path / "bids.csv").write_text(
        "auction,acme\n" + "".join(f"{n},1\n" for n in range(9))
    )
    assert (
        "limit of 5 rows" in Upload("bids", {}).read((path, None, None), {"rows": 5}, None).problem
    )
    assert mc.read_market(path, {"acme": 1}).n_auctions == 9
    usual, elsewhere = LIMITS["rows"], []
    with lowered_to({"rows": 5}):
        (thread := threading.Thread(target=lambda: elsewhere.append(LIMITS["rows"]))).start()
        thread.join()
    assert elsewhere == [usual]


def test_advice_says_first_that_the_model_does_not_fit():
    workspace, question = Workspace([MARKET]), questions.Opportunities(n_resamples=20)
    usual = workspace.ask(question).sentences[0]
    spend = dict(zip(MARKET.buyers, 3 * workspace.equilibrium.spend, strict=True))
    workspace.real = RealFigures(spend=spend)
    doubted = workspace.ask(question).sentences[0]
    assert (
        doubted.startswith("The model does not fit")
        and doubted.endswith(usual)
        and doubted != usual
    )
