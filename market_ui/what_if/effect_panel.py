"""The panel that shows a change with its intervals, for a scenario or for an experiment."""

from functools import partial
from typing import Any

import streamlit as st

from market_core import questions
from market_core.report.interval_figures import change_plot
from market_core.report.tables import MOST_ROWS
from market_core.workspace import Answer, Workspace
from market_ui.components import buyer_table, frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.components.panels.accounts import accounts_panel
from market_ui.components.panels.segments import segments_panel
from market_ui.components.panels.takeaway_panel import takeaway_panel
from market_ui.runtime import waiting
from market_ui.text import message, plain, worded

KEY = "changes"


def effect_panel(workspace: Workspace, change: Any, headline: Any) -> None:
    """Show the answer to ``change``, which is a `WhatIf` or a `Compare` question."""
    is_scenario = isinstance(change, questions.WhatIf)
    with headline:
        bar = st.container(horizontal=True, vertical_alignment="center")
        slot = bar.empty()
        with st.container():  # always there, so that what follows keeps its place
            if is_scenario and not workspace.has_answered(change):
                estimate = waiting.attempt("Solving", lambda _: change.first_estimate(workspace))
                with slot:
                    frame.headline(estimate or st.stop())
        answer = results.ask(change, workspace, n_sets=2)
        with slot:
            frame.finding(workspace.lead + answer.sentences[0])
        description, *notes = answer.notes
        if is_scenario:  # an experiment's panel opens with what it assumes
            st.caption(plain(description))
        results.caveats(answer)
    for note in notes:
        st.info(message(note))

    can_plan = is_scenario and not workspace.is_partitioned
    views = ["Most affected", *["Accounts"] * workspace.has_accounts, "Segments"]
    views += ["Plan a test"] * can_plan
    with st.container(horizontal=True, vertical_alignment="center"):
        view = widgets.tabs("View", views, f"effect_view {views}")
        st.space("stretch")
        if view == "Most affected":
            help = (
                "Among many ordinary intervals, some exclude 0 just by chance. This widens the "
                "intervals so that they all hold at once."
            )
            label = worded("Cover all advertisers at once")
            if st.toggle(label, True, "changes at once", help, **widgets.KEPT):
                answer = results.ask(
                    change := change.as_kind(change.kind, simultaneous=True), workspace
                )
            results.download(answer, "changes", "The change in every quantity.", "changes")
    if view == "Most affected":
        st.markdown(plain(answer.sentences[1]))
        _most_affected(answer)
    elif view == "Accounts":
        change = accounts_panel(workspace, change.as_kind(change.kind, group="account"), False)
    elif view == "Segments":
        change = segments_panel(workspace, partial(change.as_kind, change.kind)) or change
    else:
        change = _plan(change)
    takeaway_panel(workspace, change, bar)


def _plan(scenario: questions.Question) -> questions.Question:
    with st.container(horizontal=True, width=500):
        help = "How often the test should find the change."
        power = widgets.percentage("Power", "power", help, 0.8)
        help = "The treatment's share of the traffic, and so of each budget."
        share = widgets.percentage("Treated", "treated", help, 0.5)
    plan = scenario.as_kind("plan", power=power, treatment_share=share)
    answer = results.ask(plan)
    st.markdown(f"**{plain(answer.sentences[0])}**")
    results.chart(answer, "power", "Power against the size of the test", "power_plot")
    results.download(answer, "plan", "The test's power at each size.")
    return plan


def _most_affected(answer: Answer) -> None:
    at, keys = answer.equilibrium, ["quantity", "buyer"]
    interval_panels.flag_count(answer, KEY)
    percent = 100 * answer.tables["relative"].set_index(keys).estimate.rename("percent")
    rows = answer.table.join(percent, on=keys)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=230):
            value_first = rows.sort_values(
                "quantity", key=lambda names: names != "value", kind="stable"
            )
            quantity = widgets.quantity(value_first, at, "effect_quantity")
        rows = rows[rows.quantity == quantity].sort_values(
            "estimate", key=abs, ascending=False, kind="stable"
        )
        if (rows.buyer != "").any():
            rows = buyer_table.narrowed(rows, KEY)
    buyer_table.interval_table(rows, KEY, ["percent"], percent="Change (%)", **answer.titles)
    if not rows.empty:
        rows = rows[rows.buyer.isin(widgets.a_page_of(list(rows.buyer), MOST_ROWS, KEY))]
        axis = widgets.words().change_axis(quantity, at.market.currency)
        widgets.chart(change_plot(rows, axis), "changes", "Changes and intervals")
    interval_panels.flags(answer)
