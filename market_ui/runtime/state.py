"""One visitor's market and results.

Answers live in the workspace of the ``Loaded`` market, so a new market starts with none.
"""

import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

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
    carry_over,
    checked_slots,
    copy_plans,
    lost_in_a_fisher_market,
    slots_text,
    unused_name,
)
from market_core.workspace.uploads import opened_within
from market_ui.runtime import access, capacity, drafts
from market_ui.runtime.jobs import REFUSALS, Job, refusal
from market_ui.runtime.start_up import wait_for_solver
from market_ui.runtime.waiting import attempt, turn
from market_ui.text import plain, show_error

OWN = {"market": "own"}  # in the address, so that after a reload the sample cannot pass for it
UPLOAD_WAITS, SLOTS, SAVED = "upload waits", "chosen slots", "workspace"
_FOLLOWS = "model follows the market"
CHANGED_ELSEWHERE = (
    "Another tab or a colleague has changed this workspace's {}, and this tab now shows that "
    "version."
)

# How a market stands to the one in use: it is that log again, or another log of the same platform.
Sequel = Literal["same log", "next log"] | None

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
    revision: Hashable = None  # of the saved market, as this tab last saw it
    origin: tuple[str | None, ...] = ()  # the ids of the uploaded files that it was read from
    # The first-price market behind a Fisher market, if that one could not hold all of it.
    original: Workspace | None = None
    notices: list[str] = field(default_factory=list)  # on every page, until they are dismissed
    saving_error: str = ""
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # for widgets of this market

    @property
    def equilibrium(self) -> mc.Equilibrium:
        return self.workspace.equilibrium

    @property
    def is_own(self) -> bool:
        """Whether this is a log of the visitor's own, or a saved one, and is held in memory."""
        return bool(self.key or not self.workspace.lead) and not self.workspace.is_partitioned

    @property
    def query(self) -> dict[str, str]:
        if self.key is not None:
            return {SAVED: self.key}
        if self.simulation is None or self.is_stand_in:
            return OWN
        model, slots = self.equilibrium.model, self.equilibrium.market.slots
        query = self.simulation.query | ({} if model is Model.FPPE else {"model": model.value})
        return query | ({} if slots == ONE_SLOT else {"slots": slots_text(slots).replace(" ", "")})


def current() -> Loaded:
    if "loaded" not in st.session_state:
        wait_for_solver()
        try:
            st.session_state.loaded = _linked(st.query_params.to_dict())
        except REFUSALS as error:
            st.session_state.loaded = sample = _linked({})
            sample.notices.append(
                f"This link does not describe a market, so the sample is shown. {refusal(error)}"
            )
        st.session_state.model = st.session_state.loaded.equilibrium.model
        st.session_state[SLOTS] = st.session_state.loaded.equilibrium.market.slots
    loaded: Loaded = st.session_state.loaded
    return loaded


def adopt_model() -> None:
    """Before any widget is drawn: a workspace that was opened brings its own model and slots."""
    if st.session_state.pop(_FOLLOWS, False) and not (loaded := current()).is_stand_in:
        st.session_state.model = loaded.workspace.model
        st.session_state[SLOTS] = (loaded.original or loaded.workspace).market.slots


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
    revision = store.revision(key)  # first, so that a save during the opening is noticed later
    workspace = opened_within(lambda: store.open(key), capacity.READING_LIMITS)
    return Loaded(workspace, workspace.name, key=key, revision=revision)


def follow_store() -> None:
    """Before any widget is drawn: take up what other tabs have saved, and show the notices."""
    _take_up()
    if (key := current().key) is not None:
        try:
            _follow_market(key)
        except REFUSALS as error:
            show_error(refusal(error))
            put_away()
    with st.container():  # always there, so that the widgets below keep their places
        _show_notices(current())


def _take_up() -> None:
    """Take up the saved name and lists, or put the workspace away if it is out of reach."""
    if (loaded := current()).key is None:
        return
    try:
        loaded.workspace.take_up((access.store() or st.stop()).manifest(loaded.key))
        loaded.label = loaded.workspace.name
    except mc.InputError as error:
        show_error(error)
        put_away()


def _follow_market(key: str) -> None:
    """Show the saved market and real figures, if this tab's would otherwise overwrite them."""
    earlier, real = current(), current().workspace.real
    if (access.store() or st.stop()).revision(key) != earlier.revision:
        with turn(), st.spinner("Opening the workspace"):
            loaded, changed = saved(key), "market"
    elif st.session_state.get(f"real {earlier.identity}", real) != real:  # the back-test's table
        loaded, changed = Loaded(earlier.workspace, earlier.label, key=key), "real figures"
        loaded.revision, loaded.origin = earlier.revision, earlier.origin
        loaded.original, loaded.jobs, earlier.jobs = earlier.original, earlier.jobs, {}
        st.session_state.tolerance = ""
    else:
        return
    loaded.notices = [CHANGED_ELSEWHERE.format(changed)]
    _keep_drafts(earlier, loaded)
    was_following = st.session_state.get(_FOLLOWS)
    _replace(loaded)
    # A model or slots that the visitor has just chosen stand, unless the other tab changed them.
    old, new = ((own.workspace.model, own.workspace.market.slots) for own in (earlier, loaded))
    st.session_state[_FOLLOWS] = was_following or old != new


def _show_notices(loaded: Loaded) -> None:
    if loaded.key and loaded.original:
        lost = " or ".join(lost_in_a_fisher_market(loaded.original))
        st.info(
            f"This Fisher market is not saved, because it cannot hold the workspace's {lost}. The "
            "saved workspace keeps its first-price auctions."
        )
    for notice in loaded.notices:
        st.info(plain(notice))
    if loaded.notices:
        help = "Hides these notices."
        st.button("Dismiss", "dismiss notices", help, loaded.notices.clear, type="tertiary")


def _keep_drafts(earlier: Loaded, loaded: Loaded) -> None:
    edits, notes = drafts.carried(
        earlier.edits, loaded.workspace, earlier.identity, loaded.identity
    )
    loaded.edits.update(edits)
    loaded.notices += notes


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
            _take_up()
        except mc.InputError as error:
            # A visitor who has lost access must lose the data too. After any other failure, such
            # as a full disk, the change stays in this tab and is marked as unsaved.
            _take_up()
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
    at, source = loaded.equilibrium, loaded.simulation
    if (chosen_model(), chosen_slots()) != (at.model, at.market.slots) and not loaded.is_stand_in:
        whole = loaded.original or loaded.workspace
        # A link's market is made anew for another model, as it may have begun as a Fisher market.
        anew = source if chosen_model() != at.model and not loaded.key else None
        load(
            lambda: made_up(anew) if anew else (whole.market, whole.reading),
            loaded.label,
            source,
            loaded.workspace.lead,
            loaded.origin,
            "same log",
        )


def load(
    read: Callable[[], tuple[AnyMarket, Reading]],
    label: str,
    simulation: Simulation | Sample | None = None,
    lead: str = "",
    origin: tuple[str | None, ...] = (),
    sequel: Sequel = None,
) -> None:
    """Solve a market and show it. If that fails, say why and keep the one that is loaded.

    ``lead`` marks the headlines of a made-up market that no link can reproduce. A market with an
    ``origin`` is the visitor's own, and is saved if the server keeps workspaces. As a ``sequel``,
    the same log takes the place of the one in use, and the next log gets copies of its scenarios.
    """

    def solved(_: Progress) -> Workspace:
        (market, reading), mark = read(), simulation.lead if simulation else lead
        return Workspace.solved(market, chosen_model(), chosen_slots(), reading, mark)

    if (workspace := attempt("Solving", solved)) is None:
        return
    earlier, loaded = current(), Loaded(workspace, label, simulation, origin=origin)
    workspace.name = label
    if sequel == "same log":
        loaded.notices = [*earlier.notices, *carry_over(earlier.workspace, workspace)]
        loaded.key, loaded.revision = earlier.key, earlier.revision
        whole = earlier.original or earlier.workspace
        if not workspace.model.has_pacing and lost_in_a_fisher_market(whole):
            loaded.original = whole
        if not earlier.key and origin != earlier.origin:
            workspace.name = label
    elif sequel == "next log":
        loaded.notices = [*_left_behind(earlier), *copy_plans(earlier.workspace, workspace)]
    if sequel:
        _keep_drafts(earlier, loaded)
    loaded.notices = list(dict.fromkeys(loaded.notices))
    show(loaded, is_to_save=bool(origin or loaded.key) and not loaded.original)


def _left_behind(earlier: Loaded) -> list[str]:
    """Return notices of which work was copied to a new workspace, and which was left behind."""
    workspace, real = earlier.workspace, earlier.workspace.real
    sentences = [
        f"These files have a new workspace, and “{earlier.label}” is unchanged."
        * bool(earlier.key),
        "Your scenarios and questions were copied."
        * bool(workspace.scenarios or workspace.questions),
        "The back-test's real figures were not copied, because they belong to the earlier files."
        * bool(real.spend or real.multipliers),
    ]
    return [" ".join(filter(None, sentences))] * any(sentences)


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
            loaded.revision = store.replace_data(loaded.key, loaded.workspace, loaded.revision)
        elif store:
            taken = {entry.name: entry for entry in store.entries()}
            loaded.workspace.name = unused_name(loaded.workspace.name, taken, None)
            loaded.key, loaded.original = store.add(loaded.workspace), None
            loaded.revision = store.revision(loaded.key)
        loaded.saving_error = ""
    except mc.InputError as error:
        loaded.key, loaded.saving_error = None, str(error)


def _replace(loaded: Loaded) -> None:
    for job in current().jobs.values():
        job.cancel()
    current().page_job = None
    st.session_state.loaded = loaded
    st.session_state[_FOLLOWS] = True
