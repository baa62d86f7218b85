"""One advertiser: its state, what its budget costs it, its rivals and its segments."""

from functools import partial

import streamlit as st

from market_core import questions
from market_core.report.tables import held_back_first
from market_core.takeaway.files import Takeaway
from market_ui.campaign.address import follow_address, put_in_address
from market_ui.campaign.advice_panels import advice_panels, raise_button
from market_ui.components import frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.allocation import allocation_panel
from market_ui.components.panels.days import campaign_days_panel
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import report_button

loaded = frame.open_page("Campaign", kept="campaign")
workspace, equilibrium, draws = loaded.workspace, loaded.equilibrium, widgets.draw_settings()

with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
    label = "Find a campaign" if equilibrium.model.has_pacing else "Find a buyer"
    key, help = f"campaign {loaded.identity}", "Type a part of its name."
    follow_address(key, equilibrium.market.buyers)
    buyer = widgets.choose(label, held_back_first(equilibrium), key, help)
    put_in_address(buyer)
    raise_button(loaded, buyer)

question = questions.Campaign(buyer=buyer, **draws)
frame.headline(question.headline(workspace))
# Its intervals are ready well before the advice is, so they are shown first.
own = results.ask(question.as_kind("intervals")).table.query("buyer == @buyer")
interval_panels.figures(own, ["multiplier", "spend", "value"], equilibrium)
answer = results.ask(question)
st.caption(question.scope(workspace))
results.notes(answer)
results.caveats(answer)
further = []
if equilibrium.market.daily_budgets is not None and not workspace.is_partitioned:
    further.append(campaign_days_panel(question))
if not (workspace.model.has_pacing or workspace.is_partitioned):
    further.append(allocation_panel(buyer))
if workspace.has_advice:
    further += advice_panels(loaded, question, answer)

left, right = st.columns([3, 2])
with right:
    st.subheader("Its draws", anchor=False)
    quantity = widgets.quantity(own, equilibrium, "campaign_quantity")
    interval_panels.draws_chart(answer, quantity, buyer)
with left:
    st.subheader("Its segments", anchor=False)
    if split := segments_panel(workspace, partial(question.as_kind, "segments")):
        further.append(split)

with bar:
    report_button(Takeaway(workspace, question, further))
results.download(answer, "its figures", "Each of its quantities, with an interval.")
