"""Compile every kernel, or load it from the cache, before anyone is waiting for an answer."""

from collections.abc import Callable

import numpy as np
from numba.core import event
from scipy import sparse

from market_core.equilibrium.active_set.parametric import ParametricSolver
from market_core.equilibrium.active_set.program import program_for
from market_core.equilibrium.passes.partitioned import Census, PartitionedMarket
from market_core.equilibrium.passes.parts import InMemory, Part
from market_core.equilibrium.solve import solve
from market_core.inference.bootstrap import run_method
from market_core.inference.curvature.relaxation import relax
from market_core.inference.options import MethodOptions
from market_core.inference.resampling.observed import LARGE_ROWS, Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import Market
from market_core.market.model import Model


class _OnCompile(event.Listener):
    """A listener that calls ``notify`` whenever Numba starts to compile a function."""

    def __init__(self, notify: Callable[[], object]) -> None:
        self._notify = notify

    def on_start(self, _: event.Event) -> None:
        self._notify()

    def on_end(self, _: event.Event) -> None:
        pass


def warm_up(on_compile: Callable[[], object] = lambda: None) -> None:
    """Solve and bootstrap a few made-up markets, so that every kernel is compiled or loaded.

    ``on_compile`` is called for each kernel that is not in the cache.
    """
    with event.install_listener("numba:compile", _OnCompile(on_compile)):
        values = np.random.default_rng(0).random((LARGE_ROWS, 3))
        small, large = Market(values[:50], [5, 9, 99]), Market(values, [900, 1500, 1e4])
        sampler, program = Sampler(2, 0, n_jobs=1), program_for(large, Model.FPPE)
        for market in (
            small,
            large,
            Market(sparse.csr_array(np.ones((9, 3))), [2, 3, 4], slots=(1, 0.5)),
            Market(values[:50], [5, 9, 99], floor=0.1, quality_scores=[1, 2, 3]),
        ):
            run_method(Observed.of(solve(market)), "auto", MethodOptions(), sampler)
        differences = MethodOptions(hessian="finite-difference")
        run_method(Observed.of(solve(small)), "adaptive", differences, sampler)
        limits = Observed.of(equilibrium := solve(small)).limits
        ParametricSolver(equilibrium.state.program, equilibrium.multipliers, limits.caps)(limits)
        relax(sparse.eye_array(2, format="csr"), np.zeros(2), np.ones(2), np.ones((2, 2)))
        solve(small, solver="dual-averaging", n_steps=1)
        part = Part.of(program.bids, program.weights)
        for slots in ((1.0,), (1.0, 0.5)):
            parts = InMemory.of([part]), Census.of(part)
            solve(PartitionedMarket(large.buyers, large.budgets, *parts, slots=slots))
