"""One campaign or account: its state, what its budget costs it, its rivals and its segments."""

from functools import partial

import streamlit as st

from market_core import questions
from market_core.report.tables import held_back_first
from market_core.takeaway.files import Takeaway
from market_ui.campaign.account_panel import account_panel
from market_ui.campaign.address import follow_address, put_in_address
from market_ui.campaign.advice_panels import advice_panels, raise_button
from market_ui.components import frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.allocation import allocation_panel
from market_ui.components.panels.days import campaign_days_panel
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import report_button
from market_ui.text import plain

loaded = frame.open_page("Campaign", kept="campaign")
workspace, equilibrium, draws = loaded.workspace, loaded.equilibrium, widgets.draw_settings()

with (bar := st.container(horizontal=True, vertical_alignment="bottom")):
    label = "Find a campaign" if equilibrium.model.has_pacing else "Find a buyer"
    key, help = f"campaign {loaded.identity}", "Type a part of its name, or of an account's."
    market = equilibrium.market
    accounts = {frame.account_choice(name): name for name in sorted(set(market.accounts or ()))}
    names = list(dict.fromkeys([*held_back_first(equilibrium), *market.shared_budgets, *accounts]))
    follow_address(key, names)
    put_in_address(chosen := widgets.choose(label, names, key, help))

buyer = chosen if chosen in market.buyers else market.shared_budgets.get(chosen)
if buyer is None:
    account_panel(loaded, questions.Account(account=accounts[chosen], **draws), bar)
    st.stop()
if buyer != chosen:
    st.info(
        plain(f"{chosen} shares the budget {buyer}, so these figures are for all who share it.")
    )
with bar:
    raise_button(loaded, buyer)

question = questions.Campaign(buyer=buyer, **draws)
preview = results.preview(question)
frame.headline(preview.sentences[0])
later, figures = results.Later(), st.container()
# The market's intervals serve every campaign, and are ready before this campaign's advice is.
levels = later.ask(question.as_kind("intervals"), is_previewed=True)
answer = (levels and later.ask(question, is_previewed=True)) or preview
own = (levels or preview).table.query("buyer == @buyer")
with figures:
    interval_panels.figures(own, ["multiplier", "spend", "value"], equilibrium)
st.caption(question.scope(workspace))
results.notes(answer)
results.caveats(answer)
further = []
if equilibrium.market.daily_budgets is not None and not workspace.is_partitioned:
    further.append(campaign_days_panel(question, later))
if not (workspace.model.has_pacing or workspace.is_partitioned):
    further.append(allocation_panel(buyer))
if workspace.has_advice:
    further += advice_panels(loaded, question, answer)

left, right = st.columns([3, 2])
with right:
    st.subheader("Its draws", anchor=False)
    if levels:
        quantity = widgets.quantity(own, equilibrium, "campaign_quantity")
        interval_panels.draws_chart(levels, quantity, buyer)
    else:
        st.caption(results.COMING)
with left:
    st.subheader("Its segments", anchor=False)
    if split := segments_panel(workspace, partial(question.as_kind, "segments"), later):
        further.append(split)

with bar:
    report_button(Takeaway(workspace, question, further))
if answer is not preview:
    results.download(answer, "its figures", "Each of its quantities, with an interval.")
later.wait()
