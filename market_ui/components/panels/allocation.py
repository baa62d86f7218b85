"""Who gets which item in a Fisher market, and at what price."""

import streamlit as st

from market_core import questions
from market_ui.components import results, tables
from market_ui.text import plain


def allocation_panel(buyer: str = "") -> questions.Question:
    """Show which items one buyer gets, or everyone, and return the question for the report."""
    st.subheader("What it gets" if buyer else "Who gets what", anchor=False)
    answer = results.ask(question := questions.Allocation(buyer=buyer))
    st.markdown(plain(answer.sentences[0]))
    left, right = st.columns(2)
    with left:
        rows = answer.rows.drop(columns=["buyer"] * bool(buyer))
        tables.table(rows, [["price", "cost"]], key="allocation_table", **answer.titles)
    with right:
        results.chart(answer, "allocation", "What each buyer pays for each item")
    results.notes(answer)
    results.download(answer, "allocation", "A row for each item that a buyer gets.")
    asked: questions.Question = question
    return asked
