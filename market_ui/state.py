"""One visitor's market and results.

Results live inside the ``Loaded`` that they came from, under the settings that made them.
A new market therefore starts with none, and no result can be shown against other data.
"""

import uuid
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

import market_core as mc
from market_core.market import Model
from market_core.parallel import Progress
from market_ui.jobs import Job
from market_ui.start_up import wait_for_solver
from market_ui.text import show_error

Result = TypeVar("Result")

SAMPLE_LABEL = "Sample: simulated from a click model of real iPinYou data"
RESULTS_KEPT = 3  # of each kind

# Pages show each result's own list of doubts, so the server's log need not repeat them.
warnings.simplefilter("ignore", mc.InferenceWarning)


@dataclass
class Loaded:
    equilibrium: mc.Equilibrium
    label: str
    results: dict[str, dict[Hashable, Any]] = field(default_factory=dict)
    jobs: dict[str, Job[Any]] = field(default_factory=dict)
    edits: dict[str, Any] = field(default_factory=dict)  # of the what-if table
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # for widgets of this market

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
        slot = st.empty()

        def report(done: int, total: int) -> None:
            slot.progress(done / total, doing)

        def run() -> Result:
            report(0, 1)
            return work(report)

        try:
            result = self.remember(kind, settings, run)
        except (mc.InputError, mc.SolverError) as error:
            with slot:
                show_error(error)
            st.stop()
        slot.empty()
        return result


def sample_market() -> mc.Market:
    return mc.simulate("ipinyou", 10, 2000, rng=0)


def current() -> Loaded:
    if "loaded" not in st.session_state:
        wait_for_solver()
        st.session_state.loaded = Loaded(mc.solve(sample_market()), SAMPLE_LABEL)
    loaded: Loaded = st.session_state.loaded
    return loaded


def chosen_model() -> Model:
    model: Model = st.session_state.get("model", "fppe")
    return model


def load(market: mc.Market | Callable[[], mc.Market], label: str) -> None:
    """Solve a market and show it. If that fails, say why and keep the one that is loaded."""
    try:
        with st.spinner("Solving"):
            equilibrium = mc.solve(market() if callable(market) else market, chosen_model())
    except (mc.InputError, mc.SolverError) as error:
        show_error(error)
        return
    for job in current().jobs.values():
        job.cancel()
    st.session_state.loaded = Loaded(equilibrium, label)
    st.rerun()
