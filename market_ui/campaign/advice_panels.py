"""The Campaign page's advice: what a budget costs, a budget for a goal, and the rivals."""

from functools import partial

import streamlit as st

from market_core import questions
from market_core.questions import USUAL_SCALE, Question
from market_core.report.findings import runs_out
from market_core.report.words import money, percent
from market_core.workspace import Answer
from market_ui.components import frame, results, tables, widgets
from market_ui.runtime import state
from market_ui.text import plain, show_error

ADDS = "Adds this to your what-if, and opens it."
GOALS = {"value": "Value won", "wins": "Auctions won"}


def _try_budget(loaded: state.Loaded, buyer: str, budget: float) -> None:
    frame.propose_budgets(loaded, {buyer: float(budget)})


def raise_button(loaded: state.Loaded, buyer: str) -> None:
    """Offer to try a larger budget in the what-if, if the buyer runs out of its budget."""
    at = loaded.equilibrium
    if runs_out(at)[place := at.market.buyers.index(buyer)]:
        budget, help = USUAL_SCALE * at.market.budgets[place], ADDS
        try_it = partial(_try_budget, loaded, buyer, budget)
        st.button(f"Raise its budget {percent(USUAL_SCALE - 1)}", help=help, on_click=try_it)


def advice_panels(
    loaded: state.Loaded, campaign: questions.Campaign, answer: Answer
) -> list[Question]:
    """Show the advice from an answer or its preview, and return the goal that was asked, if any."""
    st.subheader("What its budget costs it", anchor=False)
    left, right = st.columns([2, 3])
    with left:
        _say_of(campaign.buyer, answer.sentences[1])
        if "shares" in answer.figures:
            results.chart(answer, "shares", "Auctions won, lost to budget and lost to rank")
    with right:
        if "budget_curve" in answer.tables:
            _curve(loaded, campaign.buyer, answer)
        else:
            st.caption(results.COMING)
    goal = _goal(loaded, campaign)
    _rivals(campaign)
    return [goal] if goal else []


def _say_of(buyer: str, sentence: str) -> None:
    """Show a sentence that starts with "It", because the page's headline has named the buyer."""
    rest = sentence.removeprefix(f"{buyer} ")
    st.markdown(plain(sentence if rest == sentence else f"It {rest}"))


def _curve(loaded: state.Loaded, buyer: str, answer: Answer) -> None:
    if "curve" not in answer.figures:
        st.caption("This advertiser wins no auction, so another budget would change nothing.")
        return
    results.chart(answer, "curve", "Value won against budget, with a band")
    market, curve = loaded.equilibrium.market, answer.tables["budget_curve"]
    curve = curve[curve.level != market.budgets[market.buyers.index(buyer)]]
    kind = "daily_budget" if "daily_budget" in curve else "level"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"What if its {'daily ' * (kind != 'level')}budget is", width="content")
        for number, (budget, shown) in enumerate(zip(curve.level, curve[kind], strict=True)):
            label, help = plain(money(shown, market.currency)), ADDS
            st.button(label, f"try {number}", help, partial(_try_budget, loaded, buyer, budget))


def _goal(loaded: state.Loaded, campaign: questions.Campaign) -> Question | None:
    st.subheader("A budget for a goal", anchor=False)
    at = loaded.equilibrium
    with st.container(horizontal=True, width=700):
        help = "What it wants more of."
        measure = widgets.choose("Goal in", list(GOALS), "goal_measure", help, GOALS.__getitem__)
        now = getattr(at, measure)[at.market.buyers.index(campaign.buyer)]
        key = f"goal {loaded.identity} {campaign.buyer} {measure}"
        help = "In as many auctions as the log has."
        amount = widgets.amount("Goal", key, help, placeholder=f"Now {money(now, None, 4)}")
        help = "20 is a fifth more than it wins now."
        rise = widgets.amount("Or this much more (%)", f"{key} rise", help, -99.0)
    if rise is not None and (amount is not None or not now):
        both = "Give the goal as a total or as a percentage, and clear the other field."
        show_error(both if now else "It wins nothing now, so give the goal as a total.")
        return None
    if not (amount := amount if rise is None else float(f"{now * (1 + rise / 100):.6g}")):
        return None
    goal: Question = campaign.as_kind("goal", measure=measure, amount=amount)
    if (answer := results.try_asking(goal)) is None:
        return None
    st.markdown(plain(answer.sentences[0]))
    if answer.result.is_reachable:
        try_it = partial(_try_budget, loaded, campaign.buyer, answer.table.estimate.iloc[0])
        st.button("Try this budget", help=ADDS, on_click=try_it)
    return goal


def _rivals(campaign: questions.Campaign) -> None:
    st.subheader("Its rivals", anchor=False)
    answer = results.ask(campaign.as_kind("rivals"))
    _say_of(campaign.buyer, answer.sentences[0])
    if not answer.rows.empty:
        rows = answer.rows.rename(columns={"rival": "buyer"})  # so that a row opens its page
        tables.table(rows, key="rivals", buyer="Rival", **answer.titles)
        results.notes(answer)
