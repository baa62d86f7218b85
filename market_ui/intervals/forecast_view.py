"""The Forecast view: the next days with their budgets, or a number of auctions."""

from functools import partial
from typing import Any

import streamlit as st

from market_core.questions import Question
from market_core.workspace import Answer
from market_core.workspace.uploads import next_budgets_of
from market_ui.components import results, widgets
from market_ui.intervals.views import quantity_table
from market_ui.runtime import capacity, state, waiting
from market_ui.text import message, plain, worded


def forecast_panel(loaded: state.Loaded, whole: Question) -> Question:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        period = _period(loaded)
    place = st.container()
    if "days" in period:
        label, help = (
            "Other budgets for those days",
            "A budgets file with the budgets or flights that change.",
        )
        with st.expander("Change the budgets for those days"):
            if file := widgets.kept_upload(label, "next budgets", help):
                period |= _next_budgets(loaded, file, period["days"])
            assumed = st.container()
    with place:
        answer = results.ask(question := whole.as_kind("forecast", **period))
        st.markdown(f"**{plain(answer.sentences[0])}**")
        for doubt in answer.statistical_doubts:
            # those are already shown above
            if doubt not in loaded.workspace.ask(whole).statistical_doubts:
                st.warning(message(doubt))
        if "fan" in answer.figures:
            results.chart(answer, "fan", "Revenue by day, and its forecast")
        for sentence in answer.sentences[1:]:
            st.markdown(plain(sentence))
        results.notes(answer)
    quantity_table(answer.table, loaded.equilibrium)
    with st.container(horizontal=True):
        results.download(answer, "forecast", "The forecast of every quantity, with intervals.")
        if "days" in period:
            _download_of(answer, "forecast_by_day", "Download each day", "Each day's revenue.")
            with assumed:
                help = "Edit this file, and upload it above."
                _download_of(answer, "forecast_budgets", "Download the budgets in use", help)
    return question


def _download_of(answer: Answer, name: str, label: str, help: str) -> None:
    widgets.download(label, lambda: answer.tables[name], f"{name}.csv", help)


def _period(loaded: state.Loaded) -> dict[str, Any]:
    units, key = ["Days"] * loaded.workspace.has_dates + ["Auctions"], f"next {loaded.identity}"
    with st.container(width=200):
        help = "A forecast of days follows the weekly pattern, and can have budgets of its own."
        unit = (
            widgets.choose("Period in", units, f"{key} unit", help, worded)
            if units[1:]
            else units[0]
        )
    with st.container(width=240):
        if unit == "Days":
            return {
                "days": widgets.whole_number(
                    "Days ahead",
                    1,
                    92,
                    7,
                    f"{key} days",
                    "How many days to forecast, after the log's last day.",
                )
            }
        label, size = "Auctions in the next period", loaded.equilibrium.market.n_auctions
        return {
            "n_auctions": widgets.whole_number(
                label,
                1,
                10**15,
                size,
                key,
                "The size of the period to forecast. Budgets are scaled in proportion.",
            )
        }


def _next_budgets(loaded: state.Loaded, file: Any, days: int) -> dict[str, Any]:
    def read(_: Any) -> dict[str, Any]:
        work = partial(next_budgets_of, file, loaded.workspace, days, capacity.READING_LIMITS)
        return loaded.workspace.kept("next budgets", (file.file_id, days), work)

    return waiting.attempt("Reading", read, is_quick=True) or st.stop()
