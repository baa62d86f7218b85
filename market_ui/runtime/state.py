"""One visitor's market and results.

Answers live in the workspace of the ``Loaded`` market, so a new market starts with none.
"""

import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

import market_core as mc
from market_core.workspace import (
    ONE_SLOT,
    AnyMarket,
    Manifest,
    Model,
    Progress,
    Reading,
    Sample,
    Simulation,
    Workspace,
    checked_slots,
    slots_text,
)
from market_core.workspace.uploads import opened_within
from market_ui.runtime import access, capacity
from market_ui.runtime.jobs import REFUSALS, Job, refusal
from market_ui.runtime.start_up import wait_for_solver
from market_ui.text import show_error

Result = TypeVar("Result")

BUSY = "The server is busy with other visitors. This starts by itself in a moment."
OWN = {"market": "own"}  # in the address, so that after a reload the sample cannot pass for it
UPLOAD_WAITS, SLOTS, SAVED = "upload waits", "chosen slots", "workspace"
_FOLLOWS = "model follows the market"

# Pages show each result's own list of doubts, so the server's log need not repeat them.
warnings.simplefilter("ignore", mc.InferenceWarning)


@dataclass
class Loaded:
    workspace: Workspace
    label: str
    simulation: Simulation | Sample | None = None  # if a link can reproduce the market
    is_stand_in: bool = False  # for one of the visitor's own, and so not to be shown
    jobs: dict[str, Job[Any]] = field(default_factory=dict)
    page_job: tuple[str, Job[Any]] | None = None  # the answer that a page awaits, by its question
    refusals: dict[str, str] = field(default_factory=dict)  # of such answers, by their questions
    edits: defaultdict[str, Any] = field(default_factory=lambda: defaultdict(dict))  # by table
    proposed_budgets: dict[str, float] | None = None  # for the What-if page to take up
    key: str | None = None  # of its workspace in the server's store
    origin: Hashable = None  # the uploaded file, so that a new reading replaces the saved one
    saving_error: str = ""
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # for widgets of this market

    @property
    def equilibrium(self) -> mc.Equilibrium:
        return self.workspace.equilibrium

    @property
    def query(self) -> dict[str, str]:
        if self.key is not None:
            return {SAVED: self.key}
        if self.simulation is None or self.is_stand_in:
            return OWN
        model, slots = self.equilibrium.model, self.equilibrium.market.slots
        query = self.simulation.query | ({} if model is Model.FPPE else {"model": model.value})
        return query | ({} if slots == ONE_SLOT else {"slots": slots_text(slots).replace(" ", "")})


def attempt(
    doing: str, work: Callable[[Progress], Result], is_quick: bool = False
) -> Result | None:
    """Do the work in its turn, with a progress bar. A refusal is shown, and gives None."""
    slot = st.session_state.progress_slot = st.empty()

    def report(done: int, total: int) -> None:
        slot.progress(done / total, doing)

    try:
        if is_quick:
            return work(report)
        with turn():
            report(0, 1)
            result = work(report)
    except REFUSALS as error:
        with slot:
            show_error(refusal(error))
        return None
    slot.empty()
    return result


def report_pass(title: str, done: int, total: int) -> None:
    """Report to the page that is waiting: a partitioned log outlives the one that read it."""
    if slot := st.session_state.get("progress_slot"):  # a download's thread has no page
        slot.progress(done / total, title)


@contextmanager
def turn() -> Iterator[None]:
    """Wait, if the server is busy with other visitors' pages."""
    slot = st.empty()
    with capacity.PAGES.turn(lambda: slot.info(BUSY, icon=":material/hourglass_top:")):
        slot.empty()
        yield


def current() -> Loaded:
    if "loaded" not in st.session_state:
        wait_for_solver()
        try:
            st.session_state.loaded = _linked(st.query_params.to_dict())
        except REFUSALS as error:
            show_error(
                f"This link is not one of a market, so the sample is shown. {refusal(error)}"
            )
            st.session_state.loaded = _linked({})
        st.session_state.model = st.session_state.loaded.equilibrium.model
        st.session_state[SLOTS] = st.session_state.loaded.equilibrium.market.slots
    loaded: Loaded = st.session_state.loaded
    return loaded


def adopt_model() -> None:
    """Before any widget is drawn: a workspace that was opened brings its own model and slots."""
    if st.session_state.pop(_FOLLOWS, False) and not (loaded := current()).is_stand_in:
        st.session_state.model = loaded.workspace.model
        st.session_state[SLOTS] = loaded.workspace.market.slots


def _linked(query: dict[str, Any]) -> Loaded:
    if SAVED in query:
        try:
            with turn(), st.spinner("Opening the workspace"):
                return saved(query[SAVED])
        except REFUSALS as error:
            show_error(refusal(error))
            return _linked(OWN)
    source = Simulation.from_query(query) or Sample.from_query(query)
    model, is_gone = Model.of(query.get("model", Model.FPPE)), OWN.items() <= query.items()
    with turn(), st.spinner("Making the market"):
        (market, reading), slots = made_up(source), checked_slots(query.get("slots", ONE_SLOT))
        workspace = Workspace.solved(market, model, slots, reading, source.lead)
        return Loaded(workspace, source.label(), source, is_gone)


def saved(key: str) -> Loaded:
    """A workspace of the server's store."""
    if (store := access.store()) is None:
        raise mc.InputError("This server keeps no workspaces for you. Upload the workspace's file.")
    workspace = opened_within(lambda: store.open(key), capacity.READING_LIMITS)
    return Loaded(workspace, workspace.name, key=key)


def follow_store() -> None:
    """Take up what other tabs have saved, and put a workspace away once it is no longer shared."""
    if (loaded := current()).key is None:
        return
    try:
        loaded.workspace.take_up((access.store() or st.stop()).manifest(loaded.key))
        loaded.label = loaded.workspace.name
    except mc.InputError as error:
        show_error(error)
        put_away()


def put_away() -> None:
    _replace(_linked(OWN))


def change_workspace(change: Callable[[Manifest], object]) -> None:
    """Change the loaded workspace's scenarios, questions or real figures, and save that."""
    loaded = current()
    manifest = loaded.workspace.manifest
    change(manifest)
    loaded.workspace.take_up(manifest)
    if loaded.key is not None:
        try:
            (access.store() or st.stop()).update(loaded.key, change)
            follow_store()
        except mc.InputError as error:
            # A visitor who has lost access must lose the data too. After any other failure, such
            # as a full disk, the change stays in this tab and is marked as unsaved.
            follow_store()
            if current() is loaded:
                loaded.workspace.take_up(manifest)
                loaded.key, loaded.saving_error = None, str(error)


def made_up(source: Simulation | Sample, *click_model: Any) -> tuple[AnyMarket, Reading]:
    if isinstance(source, Simulation):
        capacity.require_room_for_values(source.buyers, source.auctions)
    return source.market(*click_model), Reading()


def await_upload(waits: bool) -> None:
    """Once the visitor has given files, a made-up market could pass for them. So it is put away."""
    st.session_state[UPLOAD_WAITS], loaded = waits, current()
    loaded.is_stand_in |= waits and bool(loaded.workspace.lead)


def chosen_model() -> Model:
    return Model(st.session_state.get("model", Model.FPPE))


def chosen_slots() -> tuple[float, ...]:
    slots: tuple[float, ...] = st.session_state.get(SLOTS, ONE_SLOT)
    return slots if chosen_model().has_pacing else ONE_SLOT


def reload() -> None:
    """Solve the loaded market again, if the visitor has chosen another model or other slots."""
    loaded = current()
    at, source, reading = loaded.equilibrium, loaded.simulation, loaded.workspace.reading
    if (chosen_model(), chosen_slots()) != (at.model, at.market.slots) and not loaded.is_stand_in:
        # Only another model needs it made anew, for the return targets that it may have lost.
        anew = source if chosen_model() != at.model else None
        load(
            lambda: made_up(anew) if anew else (at.market, reading),
            loaded.label,
            source,
            loaded.workspace.lead,
            loaded.origin or loaded.key,
        )


def load(
    read: Callable[[], tuple[AnyMarket, Reading]],
    label: str,
    simulation: Simulation | Sample | None = None,
    lead: str = "",
    origin: Hashable = None,
) -> None:
    """Solve a market and show it. If that fails, say why and keep the one that is loaded.

    ``lead`` marks the headlines of a made-up market that no link can reproduce. A market with an
    ``origin`` is the visitor's own, and is saved if the server keeps workspaces.
    """

    def solved(_: Progress) -> Workspace:
        (market, reading), mark = read(), simulation.lead if simulation else lead
        return Workspace.solved(market, chosen_model(), chosen_slots(), reading, mark)

    if (workspace := attempt("Solving", solved)) is None:
        return
    earlier, loaded = current(), Loaded(workspace, label, simulation, origin=origin)
    workspace.name = label
    if origin is not None and origin in (earlier.origin, earlier.key):
        workspace.take_up(earlier.workspace.manifest)
        loaded.key = earlier.key
    show(loaded, is_to_save=origin is not None)


def show(loaded: Loaded, is_to_save: bool = False) -> None:
    """Put this market in use, and run the page again."""
    if is_to_save:
        save(loaded)
    _replace(loaded)
    st.session_state[UPLOAD_WAITS] = False
    st.rerun()


def save(loaded: Loaded) -> None:
    """If that fails, the market is still in use, and every page says that it is not saved."""
    try:
        if (store := access.store()) and loaded.key:
            store.replace_data(loaded.key, loaded.workspace)
        elif store:
            loaded.key = store.add(loaded.workspace)
        loaded.saving_error = ""
    except mc.InputError as error:
        loaded.key, loaded.saving_error = None, str(error)


def _replace(loaded: Loaded) -> None:
    for job in current().jobs.values():
        job.cancel()
    current().page_job = None
    st.session_state.loaded = loaded
    st.session_state[_FOLLOWS] = True
