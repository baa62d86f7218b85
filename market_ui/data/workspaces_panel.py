"""The "Workspaces" choice of the Data page: the one in use, the saved ones, and one from a file."""

import re
import shutil
from collections.abc import Callable
from datetime import datetime
from functools import partial

import streamlit as st

from market_core import InputError, questions
from market_core.takeaway.files import Takeaway
from market_core.workspace import Entry, Store, Workspace
from market_core.workspace.uploads import choices_in_words, opened_within
from market_ui.components.downloads import download_button
from market_ui.components.panels.keeping import LONGEST_NAME
from market_ui.runtime import access, capacity, state, waiting
from market_ui.text import message, plain, show_error, show_notes

NOTHING_KEPT = (
    "This server saves no workspaces, because it cannot tell its visitors apart. Download the "
    "workspace to carry on later. To allow saving, the server's operator can add sign-in, or "
    "declare that it has only one user."
)


def workspaces_panel(loaded: state.Loaded) -> None:
    store = access.store()
    if not loaded.is_stand_in and not loaded.workspace.is_partitioned:
        _in_use(loaded, store)
    st.subheader("Saved workspaces", anchor=False)
    if store is None:
        st.caption(NOTHING_KEPT)
    else:
        _saved(store, loaded)
    help = "A file that ends in .pacebound, from this dashboard, a colleague or a nightly run."
    file = st.file_uploader("Open a workspace file", help=help, width=500)
    if file is not None and st.session_state.get("opened file") != file.file_id:
        read = partial(opened_within, partial(Workspace.open, file), capacity.READING_LIMITS)
        if workspace := waiting.attempt("Opening", lambda _: read()):
            st.session_state["opened file"], workspace.name = (
                file.file_id,
                workspace.name or file.name,
            )
            state.show(state.Loaded(workspace, workspace.name), True)


def _in_use(loaded: state.Loaded, store: Store | None) -> None:
    workspace, reading = loaded.workspace, loaded.workspace.reading
    st.subheader(plain(f"In use: {loaded.label}"), anchor=False)
    with st.container(horizontal=True):
        name = re.sub(r"[^\w-]+", "-", loaded.label).strip("-") or "workspace"
        help = "One file with the bids, how they were read, and the kept scenarios and questions."
        download_button("Download workspace", workspace.content, f"{name}.pacebound", help)
        if (
            store
            and not loaded.key
            and st.button("Save it here", help="Adds it to the saved workspaces below.")
        ):
            workspace.name = loaded.label
            state.show(loaded, is_to_save=True)
    usual = {"sampled_share": 1}
    if chosen := {name: own for name, own in reading.options.items() if own != usual.get(name)}:
        st.caption(message(f"It was read with these choices: {choices_in_words(chosen)}."))
    for kind in ("total", "daily"):
        if typed := reading.typed_budgets.get(kind):
            amounts = "; ".join(f"{name}: {own:,.10g}" for name, own in [*typed.items()][:20])
            st.caption(plain(f"Typed {kind} budgets ({len(typed):,}): {amounts}."))
    if reading.facts or reading.doubts:
        with st.expander("How it was read"):
            show_notes(reading.facts, reading.doubts)
    if workspace.scenarios:
        st.caption(plain(f"Kept scenarios, under What-if: {', '.join(workspace.scenarios)}."))
    for name, fields in workspace.questions.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(plain(f"Kept question: {name}"), width="content")
            help, report = (
                "Downloads the answer to this question as a one-page report.",
                partial(_report, workspace, fields),
            )
            download_button("Report", report, "pacebound.html", help, key=f"report {name}")
            forget = partial(_forget, name)
            st.button("Remove", f"forget {name}", "Forget this question.", forget, type="tertiary")


def _forget(name: str) -> None:
    state.change_workspace(lambda saved: saved.questions.pop(name, None))


def _report(workspace: Workspace, fields: dict[str, object]) -> bytes:
    question = questions.saved_question(fields)
    capacity.require_room_for_draws(workspace.market.n_buyers, getattr(question, "n_resamples", 0))
    with capacity.PAGES.turn(lambda: None):
        return Takeaway(workspace, question).file("html")


def _saved(store: Store, loaded: state.Loaded) -> None:
    if not (entries := store.entries()):
        st.caption(
            plain(f"There are none yet. Uploads are saved automatically, in {store.folder}.")
        )
        return
    room = _size(sum(own.size for own in entries)), _size(shutil.disk_usage(store.folder).free)
    st.caption(
        plain(f"They are kept in {store.folder}, and take {room[0]}. That disk has {room[1]} free.")
    )
    for entry in entries:
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            whose = f", shared by {entry.owner}" * (entry.owner != store.user)
            about = f"{datetime.fromtimestamp(entry.saved_at):%Y-%m-%d %H:%M}, {_size(entry.size)}"
            st.markdown(f"**{plain(entry.name)}** · {plain(about + whose)}", width="stretch")
            help, is_open = "It replaces the loaded market.", entry.key == loaded.key
            is_clicked = st.button("Open", f"open {entry.key}", help, disabled=is_open)
            with st.popover(
                "Manage", help="Rename, share or delete it.", key=f"manage {entry.key}"
            ):
                _manage(store, entry, is_open)
        if is_clicked:
            _open(entry.key)


def _open(key: str) -> None:
    if found := waiting.attempt("Opening", lambda _: state.saved(key)):
        state.show(found)


def _manage(store: Store, entry: Entry, is_open: bool) -> None:
    key, help = entry.key, "The workspace's name in this list."
    with st.form(f"rename {key}", border=False):
        name = st.text_input("Name", entry.name, LONGEST_NAME, help=help).strip()
        if st.form_submit_button("Rename", help) and name:
            _try(partial(store.update, key, lambda saved: setattr(saved, "name", name)))
    if entry.owner != store.user:
        return
    if store.user:
        with st.form(f"share {key}", border=False):
            help = "Email addresses, with commas between them. These people can open and change it."
            people = st.text_input("Shared with", ", ".join(entry.shared_with), help=help)
            if st.form_submit_button("Share", help):
                _try(partial(store.share, key, re.findall(r"[^,;\s]+", people)))
    help = "A deleted workspace cannot be brought back."
    is_sure = st.checkbox("Delete it for good", key=f"sure {key}", help=help)
    if st.button("Delete", f"delete {key}", help, disabled=not is_sure):
        _try(partial(_delete, store, key, is_open))


def _delete(store: Store, key: str, is_open: bool) -> None:
    store.delete(key)
    if is_open:
        state.put_away()


def _try(change: Callable[[], object]) -> None:
    try:
        change()
    except InputError as error:
        show_error(error)
    else:
        st.rerun()


def _size(n_bytes: float) -> str:
    power = 1 + (n_bytes >= 1e6) + (n_bytes >= 1e9)
    return f"{n_bytes / 1000**power:,.1f} {'kMG'[power - 1]}B"
