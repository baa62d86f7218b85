"""The panel that shows an answer with a row for each account."""

import streamlit as st

from market_core.questions import Question
from market_core.workspace import Workspace
from market_ui.components import buyer_table, results, widgets
from market_ui.text import plain


def accounts_panel(workspace: Workspace, question: Question, has_headline: bool = True) -> Question:
    """Show the spend or the value of each account, or the change in either."""
    answer, words = results.ask(question, workspace), widgets.words()
    if has_headline:
        st.markdown(plain(answer.sentences[0]))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=230):
            help, offered = "What the table shows.", ["spend", "value"]
            quantity = widgets.choose("Figure", offered, "account figure", help, words.quantity)
        search = widgets.search_field("search accounts")
        results.download(answer, "accounts", "Spend and value won, for each account.")
    rows = answer.table[answer.table.quantity == quantity]
    rows = rows.loc[buyer_table.matching(rows.buyer, search)]
    rows = rows.sort_values("estimate", key=abs, ascending=False, kind="stable")
    titles = {"estimate": words.quantity(quantity), **answer.titles}
    buyer_table.interval_table(rows, "accounts", **titles)
    return question
