"""One visitor's market and results.

Results live inside the ``Loaded`` that they came from, under the settings that made them.
A new market therefore starts with none, and no result can be shown against other data.
"""

import uuid
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

import market_core as mc
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import AnyMarket, PartitionedMarket
from market_core.market.amounts import ONE_SLOT, checked_slots, slots_text
from market_core.market.model import Model
from market_core.scenarios.edits import with_slots
from market_ui.runtime import capacity
from market_ui.runtime.jobs import REFUSALS, Job, refusal
from market_ui.runtime.simulation import Sample, Simulation
from market_ui.runtime.start_up import wait_for_solver
from market_ui.text import show_error

Result = TypeVar("Result")

BUSY = "The server is busy with other visitors. This starts by itself in a moment."
OWN = {"market": "own"}  # in the address, so that after a reload the sample cannot pass for it
UPLOAD_WAITS, SLOTS = "upload waits", "chosen slots"
RESULTS_KEPT = 3  # of each kind

# Pages show each result's own list of doubts, so the server's log need not repeat them.
warnings.simplefilter("ignore", mc.InferenceWarning)


@dataclass
class Loaded:
    equilibrium: mc.Equilibrium
    label: str
    simulation: Simulation | Sample | None = None  # if a link can reproduce the market
    is_stand_in: bool = False  # for one of the visitor's own, and so not to be shown
    results: dict[str, dict[Hashable, Any]] = field(default_factory=dict)
    jobs: dict[str, Job[Any]] = field(default_factory=dict)
    edits: dict[str, Any] = field(default_factory=dict)  # of editable tables
    proposed_budgets: dict[str, float] | None = None  # for the What-if page to take up
    given_back_test: mc.BackTest | None = None  # with the visitor's figures and tolerance
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # for widgets of this market

    @property
    def is_partitioned(self) -> bool:
        return isinstance(self.equilibrium.market, PartitionedMarket)

    @property
    def query(self) -> dict[str, str]:
        if self.simulation is None or self.is_stand_in:
            return OWN
        model, slots = self.equilibrium.model, self.equilibrium.market.slots
        query = self.simulation.query | ({} if model is Model.FPPE else {"model": model.value})
        return query | ({} if slots == ONE_SLOT else {"slots": slots_text(slots).replace(" ", "")})

    @property
    def lead(self) -> str:
        """What a headline starts with."""
        if self.simulation is None:
            return ""
        return "Sample data: " if isinstance(self.simulation, Sample) else "Simulated data: "

    def has(self, kind: str, settings: Hashable) -> bool:
        return settings in self.results.get(kind, {})

    def remember(self, kind: str, settings: Hashable, compute: Callable[[], Result]) -> Result:
        kept = self.results.setdefault(kind, {})
        result: Result = kept.pop(settings) if settings in kept else compute()
        kept[settings] = result
        if len(kept) > RESULTS_KEPT:
            del kept[next(iter(kept))]
        return result

    def compute(
        self, kind: str, settings: Hashable, doing: str, work: Callable[[Progress], Result]
    ) -> Result:
        """``remember`` with a progress bar. A refusal is shown, and ends the page."""
        slot = st.session_state.progress_slot = st.empty()

        def report(done: int, total: int) -> None:
            slot.progress(done / total, doing)

        def run() -> Result:
            with turn():
                report(0, 1)
                return work(report)

        try:
            result = self.remember(kind, settings, run)
        except REFUSALS as error:
            with slot:
                show_error(refusal(error))
            st.stop()
        slot.empty()
        return result


def report_pass(title: str, done: int, total: int) -> None:
    """A partitioned log outlives the page that read it, so it reports to whichever is waiting."""
    st.session_state.progress_slot.progress(done / total, title)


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


def _linked(query: dict[str, Any]) -> Loaded:
    source = Simulation.from_query(query) or Sample.from_query(query)
    model, is_gone = Model.of(query.get("model", Model.FPPE)), OWN.items() <= query.items()
    with turn(), st.spinner("Making the market"):
        market = with_slots(source.market(), checked_slots(query.get("slots", ONE_SLOT)))
        return Loaded(_solved(market, model, is_made_up=True), source.label(), source, is_gone)


def _solved(market: AnyMarket, model: Model, *, is_made_up: bool) -> mc.Equilibrium:
    if is_made_up and not model.has_pacing and market.return_targets is not None:
        market = mc.Scenario(return_targets=dict.fromkeys(market.buyers, 1)).apply(market)
    return mc.solve(market, model)


def await_upload(waits: bool) -> None:
    """Once the visitor has given files, a made-up market could pass for them. So it is put away."""
    st.session_state[UPLOAD_WAITS], loaded = waits, current()
    loaded.is_stand_in |= waits and loaded.simulation is not None


def chosen_model() -> Model:
    return Model(st.session_state.get("model", Model.FPPE))


def chosen_slots() -> tuple[float, ...]:
    slots: tuple[float, ...] = st.session_state.get(SLOTS, ONE_SLOT)
    return slots if chosen_model().has_pacing else ONE_SLOT


def reload() -> None:
    """Solve the loaded market again, if the visitor has chosen another model or other slots."""
    loaded = current()
    at, made_up = loaded.equilibrium, loaded.simulation
    if (chosen_model(), chosen_slots()) != (at.model, at.market.slots) and not loaded.is_stand_in:
        # Only another model needs it made anew, for the return targets that it may have lost.
        is_anew = made_up is not None and chosen_model() != at.model
        load(made_up.market if made_up and is_anew else at.market, loaded.label, made_up)


def load(
    market: AnyMarket | Callable[[], AnyMarket],
    label: str,
    simulation: Simulation | Sample | None = None,
) -> None:
    """Solve a market and show it. If that fails, say why and keep the one that is loaded."""
    slot = st.session_state.progress_slot = st.empty()
    try:
        with turn(), st.spinner("Solving"):
            equilibrium = _solved(
                with_slots(market() if callable(market) else market, chosen_slots()),
                chosen_model(),
                is_made_up=bool(simulation),
            )
    except REFUSALS as error:
        with slot:
            show_error(refusal(error))
        return
    for job in current().jobs.values():
        job.cancel()
    st.session_state.loaded = Loaded(equilibrium, label, simulation)
    st.session_state[UPLOAD_WAITS] = False
    st.rerun()
