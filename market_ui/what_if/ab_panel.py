"""The two arms of a budget-split experiment, from two logs or from one with an arm column."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import streamlit as st

import market_core as mc
from market_core.files.options import ReadingOptions
from market_core.market.model import Model
from market_core.scenarios.experiments.arms import split_arms
from market_core.scenarios.experiments.compare import OWN_BUDGETS
from market_core.settings.analysis import Analysis
from market_ui.components import frame, widgets
from market_ui.runtime import state
from market_ui.text import plain, show_error
from market_ui.upload.choices import Choices
from market_ui.upload.reading import Reading, in_the_pages_words, understood
from market_ui.what_if.effect_panel import effect_panel

ARMS = "arms"
READINGS = {"Control": "control reading", "Treatment": "treatment reading"}
BUDGETS_HELP = "Not needed if the bids file has a budget column."


@dataclass(frozen=True)
class Arms:
    markets: tuple[mc.Market, mc.Market]
    identity: Hashable
    origin: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    has_own_budgets: bool


def ab_panel(loaded: state.Loaded) -> None:
    model, headline = loaded.equilibrium.model, st.container()
    st.warning(OWN_BUDGETS if model.has_pacing else "Each arm must have had its own budget.")
    is_two_logs = (
        widgets.tabs("Arms", ["Two logs", "One log with an arm column"], "ab") == "Two logs"
    )
    read = _two_logs(model) if is_two_logs else _one_log(model)
    if read is None:
        for slot in READINGS.values():
            st.session_state.pop(slot, None)
    help = "Solves each arm and compares them. It needs the bids of both."
    if st.button("Compare the arms", type="primary", disabled=read is None, help=help) and read:
        try:
            with state.turn(), st.spinner("Reading"):
                st.session_state[ARMS] = read()
        except mc.InputError as error:
            show_error(in_the_pages_words(error))
    arms: Arms | None = st.session_state.get(ARMS)
    if arms is None:
        with headline:
            frame.finding("Upload an experiment's logs to see whether it moved revenue.")
        return
    headline.caption(plain(f"Comparing {arms.origin}"))
    st.expander("What was read").markdown("\n".join(f"- {plain(note)}" for note in arms.notes))
    for doubt in arms.doubts:
        st.warning(plain(doubt))
    settings = widgets.draw_settings()._asdict()
    if arms.has_own_budgets:
        help = "The share of traffic, and so of budgets, that was planned for the treatment."
        with st.container(width=260):
            percent = st.number_input(
                "Treatment's share (%)", 0.01, 99.99, None, 5.0, key=f"share_{arms.identity}",
                help=help, placeholder="From the data", **widgets.KEPT,
            )  # fmt: skip
        if percent:
            settings["treatment_share"] = percent / 100
    analysis = Analysis.model_validate({"kind": "compare", "model": model} | settings)
    effect_panel(analysis, arms.markets, arms.identity, headline)


def _two_logs(model: Model) -> Callable[[], Arms] | None:
    files = {}
    for arm, column in zip(READINGS, st.columns(2), strict=True):
        with column:
            help = "This arm's log, in any layout that the Data page reads."
            bids = widgets.kept_upload(f"{arm} bids", f"{arm} bids", help)
            help = f"This arm's own. {BUDGETS_HELP}"
            files[arm] = bids, widgets.kept_upload(f"{arm} budgets", f"{arm} budgets", help)
    if not all(bids for bids, _ in files.values()):
        return None
    readings = {arm: understood(READINGS[arm], *pair) for arm, pair in files.items()}
    options = [
        _options(reading, f"{arm}: columns and file format") for arm, reading in readings.items()
    ]

    def read() -> Arms:
        logs = {arm: reading.log(model) for arm, reading in readings.items()}
        ids = tuple(file and file.file_id for pair in files.values() for file in pair)
        identity = ids, str(options)
        origin = " with ".join(reading.file_name for reading in readings.values())
        notes = tuple(f"{arm}: {note}" for arm, log in logs.items() for note in log.notes)
        doubts = tuple(f"{arm}: {doubt}" for arm, log in logs.items() for doubt in log.doubts)
        markets = logs["Control"].market, logs["Treatment"].market
        return Arms(markets, identity, origin, notes, doubts, True)

    return read


def _one_log(model: Model) -> Callable[[], Arms] | None:
    left, right = st.columns(2)
    with left:
        bids = widgets.kept_upload(
            "Bids of both arms", "both bids", "Ids must differ between arms."
        )
    with right:
        budgets = widgets.kept_upload(
            "Budgets", "both budgets", f"For both arms together. {BUDGETS_HELP}"
        )
    if bids is None:
        return None
    key = Choices(bids.file_id, None).key("arm_column")
    column = st.session_state.get(key)
    reading = understood(READINGS["Control"], bids, budgets, arm_column=column)
    headers = reading.notes.columns
    if key not in st.session_state and (usual := [h for h in headers if h.casefold() == "arm"]):
        st.session_state[key] = usual[0]
        st.rerun()
    help = "The column that says which arm an auction was in."
    column = left.selectbox("Arm column", headers, None, key=key, help=help, **widgets.KEPT)
    help = 'Needed unless it is "control", "a", "0" or "false".'
    control = right.text_input("The control's label", help=help) or None
    options = _options(reading, "Columns and file format")

    def read() -> Arms:
        if not column:
            raise mc.InputError("Choose the arm column: the one that says control or treatment.")
        log = reading.log(model)
        markets = split_arms(log.market, column, control)
        identity = bids.file_id, budgets and budgets.file_id, column, control, str(options)
        return Arms(markets, identity, f"the arms of {bids.name}", log.notes, log.doubts, False)

    return read


def _options(reading: Reading, title: str) -> ReadingOptions:
    """The Data page's choices, folded away unless the files need them."""
    with widgets.expander(title, f"opened {title} {reading.file_name}", bool(reading.problem)):
        reading.draw()
    return reading.choices.options()
