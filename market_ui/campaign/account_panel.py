"""One account, in the place of a campaign."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from market_core import questions
from market_core.questions import USUAL_SCALE
from market_core.report.words import percent
from market_core.takeaway.files import Takeaway
from market_ui.campaign.advice_panels import ADDS
from market_ui.components import frame, results, tables
from market_ui.components.panels import interval_panels
from market_ui.components.panels.takeaway_panel import report_button
from market_ui.runtime import state
from market_ui.text import plain, worded


def account_panel(loaded: state.Loaded, question: questions.Account, bar: Any) -> None:
    """Show an account's figures and campaigns. The buttons for the account go in ``bar``."""
    preview = results.preview(question)
    frame.headline(preview.sentences[0])
    answer = (later := results.Later()).ask(question, is_previewed=True) or preview
    interval_panels.figures(answer.table, ["spend", "value"], loaded.equilibrium)
    st.caption(question.scope(loaded.workspace))
    results.caveats(answer)
    for sentence in answer.sentences[1:]:
        st.markdown(plain(sentence))
    results.notes(answer)
    st.subheader(worded("Its campaigns"), anchor=False)
    campaigns = answer.tables["campaigns"]
    tables.table(campaigns[["buyer", "budget", "spend", "multiplier", "state"]], key="campaigns")
    budgets = campaigns.set_index("buyer").budget
    budgets = USUAL_SCALE * budgets[np.isfinite(budgets) & (budgets > 0)]
    with bar:
        if not budgets.empty:
            try_them = partial(frame.propose_budgets, loaded, budgets.to_dict())
            st.button(f"Raise its budgets {percent(USUAL_SCALE - 1)}", help=ADDS, on_click=try_them)
        report_button(Takeaway(loaded.workspace, question))
    if answer is not preview:
        results.download(answer, "its figures", "Each of its quantities, with an interval.")
    later.wait()
