"""An answer split by an attribute of the auctions."""

from collections.abc import Callable

import streamlit as st

import market_core as mc
from market_core.questions import Question
from market_core.report.words import WORDS
from market_core.workspace import Workspace
from market_ui.components import buyer_table, results, widgets
from market_ui.text import plain


def segments_panel(
    workspace: Workspace, split: Callable[..., Question], later: results.Later | None = None
) -> Question | None:
    """Show an answer split by an attribute that the visitor chooses, and return its question.

    ``split(by=...)`` makes the question. The result is None if the log has no attribute, or if the
    question has no answer yet. With ``later``, the answer is worked out in the background.
    """
    words, currency = WORDS[workspace.model], workspace.markets[0].currency
    if not (ways := workspace.ways_to_split):
        advice = "add a column to the log that gives it for each auction."
        st.caption(words.own(f"To split this by device, day or the like, {advice}"))
        return None
    with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
        help = (
            "The attribute by which to split the results. Budgets are shared across segments, so "
            "the market is solved once and then split."
        )
        question = split(by=widgets.choose("Split by", ways, f"by {ways}", help))
    answer = later.ask(question) if later else results.try_asking(question, workspace)
    if answer is None:
        return None
    with bar:
        offered, help = list(answer.rows.quantity.unique()), "What the table shows."
        quantity = widgets.choose("Figure", offered, f"segment {offered}", help, words.quantity)
        results.download(answer, "segments", "Every figure, for each segment.")
    st.markdown(plain(answer.sentences[0]))
    axis = words.change_axis if isinstance(answer.result, mc.Effect) else words.axis
    rows = answer.rows[answer.rows.quantity == quantity]
    buyer_table.interval_table(rows, "segments", estimate=axis(quantity, currency), **answer.titles)
    # an effect's notes are already shown above its views
    if not isinstance(answer.result, mc.Effect):
        results.notes(answer)
    return question
