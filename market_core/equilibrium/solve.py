"""``solve``: run a solver, then certify what it returns."""

from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from market_core.equilibrium.awards import Sales
from market_core.equilibrium.bids import as_bids, top_two
from market_core.equilibrium.certificate import Audit
from market_core.equilibrium.dual_averaging import DEFAULT_STEPS, solve_by_dual_averaging
from market_core.equilibrium.partitioned import AnyMarket, PartitionedMarket, in_memory
from market_core.equilibrium.parts import InMemory, Part, Parts, split
from market_core.equilibrium.passes import first_sample_rows, minimise_in_passes
from market_core.equilibrium.program import Limits, Program, minimise, program_for
from market_core.equilibrium.reference import cvxpy_answers
from market_core.equilibrium.result import Equilibrium
from market_core.errors import (
    InputError,
    Seed,
    SolverError,
    generator,
    name_some,
    require_choice,
    require_count,
)
from market_core.market import Market, Model

Solver = Literal["native", "cvxpy", "dual-averaging"]

# Dual averaging claims no accuracy: its residual only has to be a number.
TOLERANCES = {"native": 1e-9, "cvxpy": 1e-4, "dual-averaging": np.finfo(float).max}
PASSES_PAY = 6  # times the rows of their first sample


def solve(
    market: AnyMarket,
    model: Model = "fppe",
    solver: Solver = "native",
    *,
    n_steps: int = DEFAULT_STEPS,
    rng: Seed = 0,
) -> Equilibrium:
    """The first-price pacing equilibrium ("fppe") or the linear Fisher market's ("lfm").

    The answer is checked against the definition, and ``SolverError`` is raised if it is off
    by more than 1e-9 ("native") or 1e-4 ("cvxpy"), relatively. "dual-averaging" runs
    ``n_steps`` auctions in an order drawn from ``rng``, and reports its ``residual``.
    """
    if not isinstance(market, Market | PartitionedMarket):
        raise InputError(f"market must be a Market; got {type(market).__name__}.")
    require_choice("model", model, get_args(Model))
    require_choice("solver", solver, get_args(Solver))
    if isinstance(market, PartitionedMarket) and solver == "native":
        if model == "lfm":
            _check_fisher_market(market, market._census.total_values)
        limits = Limits.of(market.budgets, model, market._has_floor)
        return _in_passes(market, model, limits, market._parts, None)
    market = in_memory(market)
    program = program_for(market, model)
    if model == "lfm":
        _check_fisher_market(market, program.total_values())
    if solver == "cvxpy":
        return _reference(market, model, program)
    if solver == "dual-averaging":
        require_count("n_steps", n_steps, 1)
        answer = solve_by_dual_averaging(program, n_steps, generator(rng))
        return _with_allocation(market, model, solver, program, *answer)
    if market.n_rows >= PASSES_PAY * first_sample_rows(market.n_buyers):
        parts = InMemory.of(split(Part.of(program.bids, program.weights)))
        return _in_passes(market, model, program.limits, parts, program)
    solution = minimise(program)
    answer = solution.multipliers, solution.allocation()
    return _with_allocation(market, model, solver, program, *answer)


def _check_fisher_market(market: AnyMarket, total_values: np.ndarray) -> None:
    names = np.array(market.buyers, dtype=object)
    if unlimited := list(names[np.isinf(market.budgets)]):
        raise InputError(
            f"A Fisher market needs finite budgets, but there is no limit for "
            f"{name_some(unlimited)}. Give an amount, or use first-price auctions (fppe)."
        )
    if idle := list(names[total_values[: names.size] == 0]):
        raise InputError(
            f"In a Fisher market every buyer must value something, but all values are 0 for "
            f"{name_some(idle)}. Remove them, or use first-price auctions (fppe)."
        )


def _reference(market: Market, model: Model, program: Program) -> Equilibrium:
    failure = SolverError("cvxpy found no answer. It suits small markets; use solver='native'.")
    for answer in cvxpy_answers(program):
        try:
            return _with_allocation(market, model, "cvxpy", program, *answer)
        except SolverError as error:
            failure = error
    raise failure


def _in_passes(
    market: AnyMarket,
    model: Model,
    limits: Limits,
    parts: Parts[Part],
    program: Program | None,
) -> Equilibrium:
    awards = minimise_in_passes(parts, market.n_rows, limits)
    multipliers = awards.multipliers
    sales = parts.map(awards.sales)
    audit = sales.fold("Certifying", partial(Audit.of, multipliers), Audit.merged)
    found = _certified("native", limits, multipliers, audit)
    return Equilibrium(market, model, "native", *found, limits, multipliers, awards, program)


def _with_allocation(
    market: Market,
    model: Model,
    solver: Solver,
    program: Program,
    multipliers: np.ndarray,
    allocation: Any,
) -> Equilibrium:
    prices = top_two(program.bids, multipliers).price
    sales = Sales(Part.of(program.bids, program.weights), prices, as_bids(allocation))
    found = _certified(solver, program.limits, multipliers, Audit.of(multipliers, sales))
    return Equilibrium(market, model, solver, *found, program.limits, multipliers, sales, program)


def _certified(
    solver: Solver, limits: Limits, multipliers: np.ndarray, audit: Audit
) -> tuple[float, np.ndarray, np.ndarray]:
    """The residual, the spend and the wins."""
    tolerance, found = TOLERANCES[solver], audit.violations(limits, multipliers)
    worst = max(found, key=found.__getitem__)
    if found[worst] > tolerance:
        remedy = "Check the data for absurd sizes" if solver == "native" else "Use solver='native'"
        raise SolverError(
            f"The answer of the {solver} solver is not an equilibrium: the condition '{worst}' "
            f"is off by {found[worst]:.1e}, and {tolerance:.0e} is allowed. {remedy}."
        )
    spend = audit.spend
    if solver != "dual-averaging":  # a spent budget leaves exactly 0, not rounding
        spend = np.where(spend > limits.budgets * (1 - tolerance), limits.budgets, spend)
    return found[worst], spend, audit.wins
