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
from market_core.equilibrium.passes.partitioned import AnyMarket, PartitionedMarket
from market_core.model import Model
from market_core.parallel import Progress
from market_ui.runtime import capacity
from market_ui.runtime.jobs import REFUSALS, Job, refusal
from market_ui.runtime.simulation import Simulation
from market_ui.runtime.start_up import wait_for_solver
from market_ui.text import show_error

Result = TypeVar("Result")

SAMPLE_LABEL = "Sample: simulated from a click model of real iPinYou data"
BUSY = "The server is busy with other visitors. This starts by itself in a moment."
RESULTS_KEPT = 3  # of each kind

# Pages show each result's own list of doubts, so the server's log need not repeat them.
warnings.simplefilter("ignore", mc.InferenceWarning)


@dataclass
class Loaded:
    equilibrium: mc.Equilibrium
    label: str
    simulation: Simulation | None = None  # if a link can reproduce the market
    results: dict[str, dict[Hashable, Any]] = field(default_factory=dict)
    jobs: dict[str, Job[Any]] = field(default_factory=dict)
    edits: dict[tuple[str, str], Any] = field(default_factory=dict)  # of editable tables
    given_back_test: mc.BackTest | None = None  # with the visitor's figures and tolerance
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # for widgets of this market

    @property
    def is_partitioned(self) -> bool:
        return isinstance(self.equilibrium.market, PartitionedMarket)

    @property
    def query(self) -> dict[str, str]:
        settings = self.simulation.query if self.simulation else {}
        is_linked = self.simulation is not None or self.label == SAMPLE_LABEL
        model = self.equilibrium.model
        return settings | ({"model": model.value} if is_linked and model is not Model.FPPE else {})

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


def sample_market() -> mc.Market:
    return mc.simulate("ipinyou", 10, 2000, rng=0)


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
    loaded: Loaded = st.session_state.loaded
    return loaded


def _linked(query: dict[str, Any]) -> Loaded:
    simulation, model = Simulation.from_query(query), Model.of(query.get("model", Model.FPPE))
    if simulation is None:
        return Loaded(mc.solve(sample_market(), model), SAMPLE_LABEL)
    with turn(), st.spinner("Simulating the link's market"):
        return Loaded(mc.solve(simulation.market(), model), simulation.label(), simulation)


def chosen_model() -> Model:
    return Model(st.session_state.get("model", Model.FPPE))


def load(
    market: AnyMarket | Callable[[], AnyMarket], label: str, simulation: Simulation | None = None
) -> None:
    """Solve a market and show it. If that fails, say why and keep the one that is loaded."""
    slot = st.session_state.progress_slot = st.empty()
    try:
        with turn(), st.spinner("Solving"):
            equilibrium = mc.solve(market() if callable(market) else market, chosen_model())
    except REFUSALS as error:
        with slot:
            show_error(refusal(error))
        return
    for job in current().jobs.values():
        job.cancel()
    st.session_state.loaded = Loaded(equilibrium, label, simulation)
    st.rerun()
