"""From uploaded files to a loaded market."""

from typing import Any

import streamlit as st

from market_core import InputError, Market
from market_core.workspace import Model, Reading, is_same_log
from market_core.workspace.uploads import TEMPLATES, Draft, Upload
from market_ui.components import slots, widgets
from market_ui.components.downloads import download_button
from market_ui.runtime import state
from market_ui.text import plain, show_error, show_notes, worded
from market_ui.upload.budgets import edit_budgets, restore_budgets
from market_ui.upload.choices import Choices
from market_ui.upload.reading import remembered, show_reading, understood

_TEMPLATE_LABELS = {
    "bids_long.csv": ("Bids template (long)", "An example file with one row for each bid."),
    "bids_wide.csv": (
        "Bids template (wide)",
        "An example file with one column for each advertiser.",
    ),
    "budgets.csv": ("Budgets template", "An example file with one row for each advertiser."),
}
_READING, _LOG, _SHARDS, _OFFERED = (
    f"upload {own}" for own in ("reading", "log", "shards", "offered")
)
_SHARE, _RESTORED, _MATCHED, _COMPARED = (
    f"upload {own}" for own in ("share", "restored", "matched", "compared")
)


def upload_panel(model: Model, decisions: Any) -> None:
    """Draw the uploaders, read their files, and load the market.

    Errors and choices that need the visitor go in the container ``decisions``, at the top of the
    page.
    """
    bids, budgets, counts = _uploaders()
    if not bids:
        for slot in (_READING, _LOG):
            st.session_state.pop(slot, None)
        state.await_upload(False)
        return
    _restore_choices(bids)
    upload, choices = understood(_READING, bids, budgets, counts)
    understanding = st.container()
    show_reading(upload, choices, decisions)
    if upload.draft is None:
        state.await_upload(True)
        with understanding:
            show_notes(upload.notes.facts, upload.notes.doubts)
    else:
        _complete(upload, upload.draft, model, understanding, decisions)


def _restore_choices(bids: Any) -> None:
    """Start a new bids file from the choices of a workspace that was opened, as after a reload."""
    loaded, first = state.current(), bids[0] if isinstance(bids, list) else bids
    is_new = first.file_id not in st.session_state.get(f"{_READING} files", ())
    is_restored = st.session_state.get(_RESTORED) == loaded.identity
    if not is_new or is_restored or loaded.origin or not loaded.is_own:
        return
    st.session_state[_RESTORED], reading = loaded.identity, loaded.workspace.reading
    Choices(_READING).restore(reading.options)
    restore_budgets(reading.typed_budgets)
    share = reading.options.get("sampled_share", 1)
    st.session_state[_SHARE] = f"{100 * share:.12g}" * (share != 1)
    if share != 1 or any(reading.typed_budgets.values()):
        loaded.notices.append(
            f"The typed budgets and the share of the traffic of “{loaded.label}” were filled in "
            "for the new files. Check them under Upload, on the Data page."
        )
        st.rerun()


def choose_files_early() -> None:
    """Take files while the solver is still compiling. The page then opens on them."""
    st.title("Data")
    st.write("You can choose your files while the solver is being compiled.")
    if any(_uploaders()):
        st.session_state.source = "Upload"


def _uploaders() -> tuple[Any, Any, Any]:
    left, middle, right = st.columns(3)
    with left:
        help = (
            "The bid log, with one row for each bid or one column for each advertiser. It can be "
            "CSV, xlsx, Parquet, ORC or JSON lines, compressed or not."
        )
        bids = widgets.kept_upload("Bids", "bids", help, st.session_state.get(_SHARDS, False))
    with middle:
        help = (
            "A file of advertisers and their budgets: totals for these auctions, or daily, weekly "
            "or monthly amounts. It is not needed if the bids file has a budget column, or if you "
            "would rather type the budgets."
        )
        budgets = widgets.kept_upload("Budgets", "budgets", help)
    with right:
        help = (
            "A file that says how often each auction occurs. Each line has an id and a count, or "
            "just an id for one occurrence."
        )
        counts = widgets.kept_upload("Auction counts (optional)", "counts", help)
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Such as a warehouse's part-00000, part-00001 and so on. A zip of them works too."
        st.toggle(worded("The bids are in several files"), key=_SHARDS, help=help, **widgets.KEPT)
        for name, (label, help) in _TEMPLATE_LABELS.items():
            download_button(label, TEMPLATES[name].encode, name, help, type="tertiary")
    return bids, budgets, counts


def _complete(upload: Upload, draft: Draft, model: Model, place: Any, decisions: Any) -> None:
    """Show the budgets and what was read, and build the market. Load it if there is no doubt."""
    label, (left, right) = upload.file_name, place.columns([2, 3], gap="large")
    with left:
        st.markdown("**Budgets to use**")
        typed = edit_budgets(draft, model)
        help = (
            "If the log holds only a sample of the traffic that the budgets cover, give its share. "
            "The budgets are scaled down by that share."
        )
        title = "Share of the traffic in this log (%)"
        percent: Any = widgets.amount(title, _SHARE, help, 0.0001, 100, value=100.0)
    inputs = upload.identity, model, percent, typed, state.chosen_slots()
    outcome = remembered(_LOG, inputs, lambda: _market(upload, model, percent / 100, typed))
    if not isinstance(outcome, str):
        market, reading = outcome
        in_use = state.current().equilibrium.market is market
        with right:
            show_notes(reading.facts, reading.doubts if in_use else ())
            if in_use:
                st.success("Solved and in use.")
        if in_use:
            st.session_state[_MATCHED] = state.current().origin, state.current().key
            state.await_upload(False)
        else:
            with decisions:
                _offer(market, reading, inputs, label)
        return
    state.await_upload(True)
    with right:
        show_notes(draft.notes.facts, draft.notes.doubts)
    with decisions:
        if draft.roster.budgets is None and typed.totals is None and model.has_pacing:
            st.info("Upload a budgets file, or type the budgets in the table.")
        else:
            show_error(outcome)


def _offer(market: Market, reading: Reading, inputs: Any, label: str) -> None:
    """Draw the button that loads the uploaded market. A new upload without doubts loads itself.

    The same upload is not loaded again without a click, because the visitor may have chosen another
    market since. Nor do other files replace a saved market without a click: the same bids may have
    come with next week's budgets.
    """
    loaded, origin = state.current(), tuple(st.session_state[f"{_READING} files"])
    sequel = _sequel(loaded, market, origin, inputs)
    would_replace = sequel == "same log" and bool(loaded.key) and not _is_reread(loaded, origin)
    if is_new := st.session_state.get(_OFFERED) != inputs:
        st.session_state[_OFFERED] = inputs
        state.await_upload(True)
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Solves the uploaded market, and shows it on every page."
        suggested = market.actuals.rules.better_slots(market.slots)
        slots.offer(suggested := suggested if state.chosen_model().has_pacing else None)
        kind: Any = "secondary" if suggested else "primary"
        is_clicked = st.button("Use this market", type=kind, help=help)
        help = "Saves these files as a new workspace, and leaves the earlier one as it is."
        if would_replace and st.button("Keep both", help=help):
            is_clicked, sequel = True, "next log"
        st.markdown(plain(f"{label} was read" + ", with these doubts" * bool(reading.doubts) + "."))
    if would_replace:
        st.info(
            plain(
                f"These files hold the same log as the workspace “{loaded.label}”. “Use this "
                "market” replaces that workspace's bids and budgets, and keeps its scenarios."
            )
        )
    show_notes((), reading.doubts)
    if is_clicked or (is_new and not reading.doubts and not would_replace):
        state.load(lambda: (market, reading), label, origin=origin, sequel=sequel)


def _is_reread(loaded: state.Loaded, origin: tuple[str | None, ...]) -> bool:
    """Whether the loaded market came from these very files, or from some of them."""
    pairs = zip(loaded.origin, origin, strict=False)
    return len(loaded.origin) == len(origin) and all(old in (None, new) for old, new in pairs)


def _sequel(
    loaded: state.Loaded, market: Market, origin: tuple[str | None, ...], inputs: Any
) -> state.Sequel:
    """Say how an upload stands to the market in use, judging by its bids and not by its name."""
    if not loaded.is_own:
        return None
    earlier = loaded.workspace.market
    # Files that have matched once are the same log, whichever column is then read from them.
    has_matched = loaded.key and st.session_state.get(_MATCHED) == (origin, loaded.key)
    if _is_reread(loaded, origin) or has_matched:
        return "same log"
    if remembered(_COMPARED, (inputs, loaded.identity), lambda: is_same_log(earlier, market)):
        st.session_state[_MATCHED] = origin, loaded.key
        return "same log"
    return "next log" if set(earlier.buyers) & set(market.buyers) else None


def _market(upload: Upload, model: Model, share: float, typed: Any) -> tuple[Market, Reading] | str:
    try:
        return upload.market(model, state.chosen_slots(), share, *typed)
    except InputError as error:
        return str(error)
