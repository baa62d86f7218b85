"""Budgets day by day: who runs out in the whole market, and one campaign's days."""

import streamlit as st

from market_core import questions
from market_core.report.tables import MOST_ROWS
from market_ui.components import results, widgets
from market_ui.components.buyer_table import matching
from market_ui.runtime import state
from market_ui.text import plain


def ran_out_panel(loaded: state.Loaded) -> None:
    st.subheader("Who runs out, day by day", anchor=False)
    answer = results.ask(question := questions.Days())
    st.markdown(plain(answer.sentences[0]))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        search = widgets.search_field(f"search days {loaded.identity}", "Campaigns to show")
        names = question.held_back_first(answer.table)
        names = [name for name, fits in zip(names, matching(names, search), strict=True) if fits]
        names = widgets.a_page_of(names, MOST_ROWS, "days_page")
        results.download(answer, "days", "Each campaign's budget, spend and multiplier by day.")
    if names:
        widgets.chart(question.plot(answer.table, names), "days", "Campaigns by days: who runs out")
    else:
        st.info("No advertiser matches.")
    results.notes(answer)


def campaign_days_panel(campaign: questions.Question, later: results.Later) -> questions.Question:
    """Show one campaign's spend and multiplier by day, and return the question for the report."""
    st.subheader("Day by day", anchor=False)
    question: questions.Question = campaign.as_kind("campaign-days")
    if (answer := later.ask(question)) is None:
        return question
    st.markdown(plain(answer.sentences[0]))
    if answer.figures:
        left, right = st.columns(2)
        with left:
            results.chart(answer, "spend", "Its budget and spend by day", "days_spend")
        with right:
            results.chart(answer, "multiplier", "Its multiplier by day", "days_multiplier")
        results.download(answer, "its days", "The campaign's figures on each day, with intervals.")
    return question
