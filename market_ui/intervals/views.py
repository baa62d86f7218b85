"""The intervals of each buyer, for the long run."""

import math
from typing import Any

import pandas as pd
import streamlit as st

import market_core as mc
from market_core.questions import Question
from market_core.report.interval_figures import forest_plot
from market_core.report.tables import MOST_ROWS, buyer_names
from market_core.workspace import Answer
from market_ui.components import buyer_table, frame, results, widgets
from market_ui.components.panels import interval_panels
from market_ui.text import plain

KEY = "intervals"


def quantity_table(table: pd.DataFrame, at: mc.Equilibrium) -> tuple[pd.DataFrame, bool]:
    """Show the intervals of a quantity that the visitor chooses, with paced buyers first.

    Return the rows shown, and whether a search or a filter has hidden any.
    """
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=230):
            quantity = widgets.quantity(table, at, "quantity")
        rows = everyone = table[table.quantity == quantity]
        if (rows.buyer != "").any():
            facts = (
                at.table().assign(state=at.states).set_index("buyer")[["paced", "spend", "state"]]
            )
            rows = rows.join(facts, on="buyer").sort_values(["paced", "spend"], ascending=False)
            rows = buyer_table.narrowed(rows, KEY)
    more = [name for name in ("spend", "state")[: 1 + at.model.has_pacing] if name in rows]
    titles = {"estimate": widgets.words().quantity(quantity), "spend": "Spend in this log"}
    buyer_table.interval_table(rows, KEY, [*more, "std_error"], **titles)
    return rows, len(rows) < len(everyone)


def long_run_panel(whole: Question, answer: Answer, bar: Any) -> Question:
    """Show the long-run intervals, and return the question for the report.

    That question includes a weighted sum if the visitor has made one.
    """
    at = answer.equilibrium
    interval_panels.flag_count(answer, KEY)
    rows, is_narrowed = quantity_table(answer.table, at)
    if not is_narrowed and len(rows) > MOST_ROWS and rows.paced.any() and at.model.has_pacing:
        rows = rows[rows.paced]
        st.caption("The charts show those held back by budget. Search or filter to see others.")
    if not rows.empty:
        _charts(answer, rows)
    interval_panels.flags(answer)
    question = _weighted_sum(whole, at) or whole
    answer = results.ask(question)
    with bar:
        help = f"Every quantity, for each {at.model.buyer} and for the market."
        results.download(answer, "intervals", help, "intervals")
    return question


def _charts(answer: Answer, rows: pd.DataFrame) -> None:
    at, quantity, (left, right) = answer.equilibrium, rows.quantity.iloc[0], st.columns([3, 2])
    with left:
        rows = rows[rows.buyer.isin(widgets.a_page_of(list(rows.buyer), MOST_ROWS, KEY))]
        axis = widgets.words().axis(quantity, at.market.currency)
        widgets.chart(forest_plot(rows, axis), "forest", "Estimates and intervals")
    with right:
        key, help = f"histogram_{quantity}", "Each draw is the answer for one resample of the log."
        buyer = widgets.choose("Draws of", list(rows.buyer), key, help, buyer_names(at))
        interval_panels.draws_chart(answer, quantity, buyer)
        help = "A row for each resample of the log, for your own analysis."
        widgets.download("Download draws", lambda: _flat(answer.result.draws), "draws.csv", help)
        frame.link("Diagnostics", "Can I trust these intervals?")


def _flat(draws: pd.DataFrame) -> pd.DataFrame:
    names = [f"{quantity}:{buyer}" if buyer else quantity for quantity, buyer in draws.columns]
    return draws.set_axis(names, axis=1)


def _weighted_sum(whole: Question, at: mc.Equilibrium) -> Question | None:
    words, shown = widgets.words(), buyer_names(at)
    with st.expander(f"A weighted sum or difference of {words.multiplier}s"):
        label = f"{words.model.buyer.capitalize()}s to combine"
        help = "Weights of 1 and -1 give the difference between two of them."
        if not (names := st.multiselect(label, at.market.buyers, format_func=shown, help=help)):
            return None
        help = f"The number by which this advertiser's {words.multiplier} is multiplied in the sum."
        with st.container(horizontal=True):
            weights = {
                name: widgets.amount(
                    f"Weight of {plain(shown(name))}",
                    f"weight {name}",
                    help,
                    -math.inf,
                    value=1.0,
                    width=200,
                )
                for name in names
            }
        question = whole.as_kind("combination", coefficients=weights)
        meaning = f"Each {words.multiplier} times its weight, added up. The downloads include it."
        interval_panels.figure("Weighted sum", results.ask(question).rows.iloc[0], meaning)
    return question
