"""The two arms of a budget-split experiment, from two logs or from one with an arm column."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import streamlit as st

import market_core as mc
from market_core.files import read_log
from market_core.market import Model
from market_core.scenarios.analysis import Analysis
from market_core.scenarios.arms import read_arm_log
from market_core.scenarios.compare import OWN_BUDGETS
from market_ui import frame, state, widgets
from market_ui.effect_panel import draw_settings, effect_panel
from market_ui.text import plain, show_error

ARMS = "arms"  # kept in the session, since an uploader forgets its file on another page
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
    st.warning(OWN_BUDGETS)
    is_two_logs = (
        widgets.tabs("Arms", ["Two logs", "One log with an arm column"], "ab") == "Two logs"
    )
    read = _two_logs(model) if is_two_logs else _one_log(model)
    help = "Solves each arm and compares them. It needs the bids of both."
    if st.button("Compare the arms", type="primary", disabled=read is None, help=help) and read:
        try:
            with state.turn(), st.spinner("Reading"):
                st.session_state[ARMS] = read()
        except mc.InputError as error:
            show_error(error)
    arms: Arms | None = st.session_state.get(ARMS)
    if arms is None:
        with headline:
            frame.finding("Upload an experiment's logs to see whether it moved revenue.")
        return
    headline.caption(plain(f"Comparing {arms.origin}"))
    st.expander("What was read").markdown("\n".join(f"- {plain(note)}" for note in arms.notes))
    for doubt in arms.doubts:
        st.warning(plain(doubt))
    settings = draw_settings()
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
    files = {
        arm: (
            column.file_uploader(
                f"{arm} bids", help="This arm's auctions, in any layout that the Data page reads."
            ),
            column.file_uploader(f"{arm} budgets", help=f"This arm's own. {BUDGETS_HELP}"),
        )
        for arm, column in zip(("Control", "Treatment"), st.columns(2), strict=True)
    }

    def read() -> Arms:
        logs = {
            arm: read_log(bids, budgets, model=model)
            for arm, (bids, budgets) in files.items()
            if bids
        }
        identity = tuple(file and file.file_id for pair in files.values() for file in pair)
        origin = " with ".join(bids.name for bids, _ in files.values() if bids)
        notes = tuple(f"{arm}: {note}" for arm, log in logs.items() for note in log.notes)
        doubts = tuple(f"{arm}: {doubt}" for arm, log in logs.items() for doubt in log.doubts)
        markets = logs["Control"].market, logs["Treatment"].market
        return Arms(markets, identity, origin, notes, doubts, True)

    return read if all(bids for bids, _ in files.values()) else None


def _one_log(model: Model) -> Callable[[], Arms] | None:
    left, right = st.columns(2)
    bids = left.file_uploader("Bids of both arms", help="Auction ids must differ between arms.")
    budgets = right.file_uploader("Budgets", help=f"For both arms together. {BUDGETS_HELP}")
    column = left.text_input(
        "Arm column", "arm", help="The header of the column that says which arm an auction was in."
    )
    help = 'Needed unless it is "control", "a", "0" or "false".'
    control = right.text_input("The control's label", help=help) or None
    if bids is None:
        return None

    def read() -> Arms:
        markets, log = read_arm_log(bids, budgets, column, control, {"model": model})
        identity = bids.file_id, budgets and budgets.file_id, column, control
        return Arms(markets, identity, f"the arms of {bids.name}", log.notes, log.doubts, False)

    return read
