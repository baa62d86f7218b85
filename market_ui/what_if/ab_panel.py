"""The two arms of a budget-split experiment, from two logs or from one with an arm column."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import streamlit as st

from market_core import InputError, questions
from market_core.workspace import Model, Reading, Workspace
from market_core.workspace.uploads import split_arms
from market_ui.components import frame, widgets
from market_ui.runtime import state, waiting
from market_ui.text import plain, show_notes, worded
from market_ui.upload.reading import understood, with_choices
from market_ui.what_if.effect_panel import effect_panel

COMPARED = "compared arms"
READINGS = {"Control": "control reading", "Treatment": "treatment reading"}
BOTH_ARMS = "both arms reading"
BUDGETS_HELP = "Not needed if the bids file has a budget column."


class Arms(NamedTuple):
    """An experiment's uploaded files: a key for them, their names, and a function to read them."""

    identity: Hashable
    origin: str
    read: Callable[[], Workspace]


def ab_panel(loaded: state.Loaded) -> None:
    model, headline = loaded.equilibrium.model, st.container()
    assumption = questions.Compare.assumption
    st.warning(assumption if model.has_pacing else "Each arm must have had its own budget.")
    is_two_logs = (
        widgets.tabs("Arms", ["Two logs", "One log with an arm column"], "ab") == "Two logs"
    )
    if (arms := _two_logs(model) if is_two_logs else _one_log(model)) is None:
        for slot in (*READINGS.values(), BOTH_ARMS, COMPARED):
            st.session_state.pop(slot, None)
    inputs = arms and (arms.identity, model, state.chosen_slots())
    help = "Solves each arm and compares them. It needs the logs of both."
    if st.button("Compare the arms", type="primary", disabled=arms is None, help=help) and arms:
        workspace = waiting.attempt("Reading", lambda _: arms.read())
        st.session_state[COMPARED] = (inputs, workspace) if workspace else (None, None)
    # A verdict is shown only beside the files and choices that it came from.
    compared, workspace = st.session_state.get(COMPARED, (None, None))
    if arms is None or compared != inputs:
        with headline:
            frame.finding(
                "The files or the choices have changed. Compare the arms again."
                if compared
                else "Upload an experiment's logs to see whether it moved revenue."
            )
        return
    headline.caption(plain(f"Comparing {arms.origin}"))
    with st.expander("What was read"):
        show_notes(workspace.reading.facts, ())
    show_notes((), workspace.reading.doubts)
    draws, percent = widgets.draw_settings(), None
    if is_two_logs:
        help = "The share of traffic, and so of budgets, that was planned for the treatment."
        look: Any = {"placeholder": "From the data", "width": 260}
        percent = widgets.amount(
            "Treatment's share (%)", f"share {inputs}", help, 0.01, 99.99, **look
        )
    question = questions.Compare(treatment_share=percent and percent / 100, **draws)
    effect_panel(workspace, question, headline)


def _two_logs(model: Model) -> Arms | None:
    files = {}
    for arm, column in zip(READINGS, st.columns(2), strict=True):
        with column:
            help = "This arm's log, in any layout that the Data page reads."
            bids = widgets.kept_upload(f"{arm} bids", f"{arm} bids", help)
            help = f"The budgets of this arm alone. {BUDGETS_HELP}"
            files[arm] = bids, widgets.kept_upload(f"{arm} budgets", f"{arm} budgets", help)
    if not all(bids for bids, _ in files.values()):
        return None
    control, treatment = (
        with_choices(*understood(READINGS[arm], *pair), f"{arm}: columns and file format")
        for arm, pair in files.items()
    )

    def read() -> Workspace:
        both = (upload.market(model, state.chosen_slots()) for upload in (control, treatment))
        markets, readings = zip(*both, strict=True)
        return Workspace(markets, model, Reading.joined(control=readings[0], treatment=readings[1]))

    origin = f"{control.file_name} with {treatment.file_name}"
    return Arms((control.identity, treatment.identity), origin, read)


def _one_log(model: Model) -> Arms | None:
    left, right = st.columns(2)
    with left:
        bids = widgets.kept_upload(
            "Bids of both arms",
            "both bids",
            "One log with the auctions of both arms. No auction id may occur in both.",
        )
    with right:
        budgets = widgets.kept_upload(
            "Budgets", "both budgets", f"For both arms together. {BUDGETS_HELP}"
        )
    if bids is None:
        return None
    key = f"arm column {bids.file_id}"
    column = st.session_state.get(key)
    upload, choices = understood(BOTH_ARMS, bids, budgets, arm_column=column)
    headers = upload.notes.columns
    if key not in st.session_state and (usual := [h for h in headers if h.casefold() == "arm"]):
        st.session_state[key] = usual[0]
        st.rerun()
    help = worded("The column that says which arm an auction was in.")
    column = left.selectbox("Arm column", headers, None, key=key, help=help, **widgets.KEPT)
    help = (
        "How the arm column names the control. Leave this blank if it is "
        '"control", "a", "0" or "false".'
    )
    control = right.text_input(
        "The control's label", key="control label", help=help, **widgets.KEPT
    )
    with_choices(upload, choices, "Columns and file format")

    def read() -> Workspace:
        if not column:
            raise InputError("Choose the arm column: the one that says control or treatment.")
        market, reading = upload.market(model, state.chosen_slots())
        return Workspace(split_arms(market, column, control or None), model, reading)

    return Arms((upload.identity, column, control), f"the arms of {bids.name}", read)
