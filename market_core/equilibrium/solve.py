"""``solve``: run a solver, then certify what it returns."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from market_core.common.errors import (
    InputError,
    Seed,
    SolverError,
    generator,
    name_some,
    require_choice,
    require_count,
)
from market_core.equilibrium.active_set.program import (
    NO_LIMIT,
    Limits,
    Program,
    Solution,
    minimise,
    program_for,
)
from market_core.equilibrium.bids import as_bids
from market_core.equilibrium.certificate import Audit
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.days import DayTotals, columns_before, under_both_caps
from market_core.equilibrium.dual_averaging import DEFAULT_STEPS, solve_by_dual_averaging
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.passes.partitioned import (
    AnyMarket,
    PartitionedMarket,
    in_memory,
    parts_in_tiers,
    total_values,
)
from market_core.equilibrium.passes.parts import InMemory, Part, Parts, split
from market_core.equilibrium.passes.refinement import first_sample_rows, minimise_in_passes
from market_core.equilibrium.reference import cvxpy_answers
from market_core.equilibrium.result import Equilibrium, ScoredOutcome, SolverState, whole_log
from market_core.equilibrium.rule import Tiers, lowest_winning_bids
from market_core.equilibrium.scores.auctions import ScoredAuctions
from market_core.equilibrium.scores.equivalent import equivalent_bids, typical_scores
from market_core.equilibrium.scores.smoothing import solve_with_scores
from market_core.market import Market, targets_or_ones
from market_core.market.amounts import require_one_slot
from market_core.market.days import require_no_days
from market_core.market.model import Model, ModelName
from market_core.market.scores import mean_scores

Solver = Literal["native", "cvxpy", "dual-averaging"]

# Dual averaging claims no accuracy: its residual only has to be a number.
TOLERANCES = {"native": 1e-9, "cvxpy": 1e-4, "dual-averaging": np.finfo(float).max}
PASSES_PAY = 6  # passes are used once a log has this many times the rows of their first sample


def solve(
    market: AnyMarket,
    model: ModelName = "fppe",
    solver: Solver = "native",
    *,
    n_steps: int = DEFAULT_STEPS,
    rng: Seed = 0,
) -> Equilibrium:
    """Find a market's equilibrium, and check it against the definition.

    Parameters
    ----------
    market : Market or PartitionedMarket
        The auctions and budgets to solve.
    model : {"fppe", "lfm"}
        Which equilibrium to find: the first-price pacing equilibrium, or that of the linear Fisher
        market, in which every budget is spent.
    solver : {"native", "cvxpy", "dual-averaging"}
        The algorithm. "native" is exact. "cvxpy" is an independent reference for small markets.
        "dual-averaging" is the paper's first-order method, whose error is reported as the
        ``residual`` but is not held to a tolerance.
    n_steps : int
        The number of auctions that "dual-averaging" runs. The other solvers ignore it.
    rng : int or Generator
        The seed for the order of the auctions that "dual-averaging" runs.

    Returns
    -------
    Equilibrium
        The multipliers, the prices, the allocation and each buyer's totals.

    Raises
    ------
    SolverError
        If the answer violates the definition by a relative error of more than 1e-9 ("native") or
        1e-4 ("cvxpy").

    Examples
    --------
    Two buyers share two auctions, at a price that spends both budgets.

    >>> equilibrium = mc.solve(mc.Market([[10, 4], [10, 4]], [2, 4]))
    >>> equilibrium.multipliers, equilibrium.prices
    (array([0.3 , 0.75]), array([3., 3.]))
    """
    if not isinstance(market, Market | PartitionedMarket):
        raise InputError(f"market must be a Market; got {type(market).__name__}.")
    model = Model.of(model)
    require_choice("solver", solver, get_args(Solver))
    if not model.has_pacing:
        _check_fisher_market(market)
    if solver != "native" and not _is_convex(market):
        raise InputError(
            f"The solver {solver!r} needs one quality score for each buyer, and no floor price. "
            "Use solver='native'."
        )
    if solver == "dual-averaging":
        require_one_slot(market.slots, "The solver 'dual-averaging'", "Use solver='native'.")
        require_no_days(market, "The solver 'dual-averaging'", "Use solver='native'")
        require_count("n_steps", n_steps, 1)
        program, columns = program_for(market := in_memory(market), model), Columns.of(market)
        answer = solve_by_dual_averaging(program, n_steps, generator(rng))
        return _certified(model, solver, _state(market, columns, program, *answer))
    solve_on = partial(_native if solver == "native" else _reference, market, model)
    state = under_both_caps(solve_on, Columns.of(market), TOLERANCES[solver] / 2)
    return _certified(model, solver, state)


def solve_again(equilibrium: Equilibrium, columns: Columns) -> Equilibrium:
    """Solve the same log under the caps in ``columns``, starting from the present multipliers.

    The result's ``market`` still shows the present budgets.
    """
    at = equilibrium.state
    guess = at.multipliers[columns_before(at.columns, columns)]
    return solve_on_columns(at.market, equilibrium.model, columns, guess)


def solve_on_columns(
    market: AnyMarket, model: Model, columns: Columns, guess: np.ndarray
) -> Equilibrium:
    solve_on = partial(_native, market, model)
    state = under_both_caps(solve_on, columns, TOLERANCES["native"] / 2, guess)
    return _certified(model, "native", state)


def totals_by_day(state: SolverState, solution: Solution) -> DayTotals:
    """Each buyer's spend and wins by day, in a solution of this state's program on other limits."""
    part, multipliers = state.sales.part, solution.multipliers
    lowest = solution.forest.holdings[:, 0]
    prices = multipliers[lowest["owner"]] * lowest["value"]
    sales = Sales(part, prices, as_bids(solution.allocation()), multipliers)
    payments = sales.payments
    payments.data /= state.scores[payments.indices]
    return DayTotals.of(state.columns, len(state.columns.caps), sales, payments)


def _is_convex(market: AnyMarket) -> bool:
    """Whether the usual convex solver applies.

    It does not if bids have their own quality scores, or if scores meet a floor price.
    """
    scores = market.quality_scores
    return scores is None or (scores.ndim == 1 and not market.has_floor)


def _check_fisher_market(market: AnyMarket) -> None:
    remedy = "Leave the slots out, or use first-price auctions (fppe)."
    require_one_slot(market.slots, "A Fisher market", remedy)
    require_no_days(market, "A Fisher market", "Use first-price auctions (fppe)")
    if market.quality_scores is not None or market.throttled:
        raise InputError(
            "A Fisher market has neither quality scores nor throttling. Leave them out, or use "
            "first-price auctions (fppe)."
        )
    names = np.array(market.buyers, dtype=object)
    if unlimited := list(names[np.isinf(market.budgets)]):
        raise InputError(
            f"A Fisher market needs finite budgets, but there is no limit for "
            f"{name_some(unlimited)}. Give an amount, or use first-price auctions (fppe)."
        )
    if targeted := list(names[targets_or_ones(market) != 1]):
        raise InputError(
            "In a Fisher market every budget is spent whatever the return, but there is a return "
            f"target for {name_some(targeted)}. Leave the targets out, or use first-price auctions "
            "(fppe)."
        )
    if idle := list(names[total_values(market) == 0]):
        raise InputError(
            f"In a Fisher market every buyer must value something, but all values are 0 for "
            f"{name_some(idle)}. Remove them, or use first-price auctions (fppe)."
        )


def _native(
    market: AnyMarket, model: Model, columns: Columns, guess: np.ndarray | None
) -> SolverState:
    if isinstance(market, PartitionedMarket):
        limits = Limits.of(market, model, columns)
        return _in_passes(market, columns, limits, parts_in_tiers(market, columns), None)
    program = program_for(market, model, columns)
    if not _is_convex(market):
        return _with_scores(market, columns, program, minimise(program, guess).multipliers)
    if program.bids.n_rows >= PASSES_PAY * first_sample_rows(columns.bidders.n_buyers):
        parts = InMemory.of(split(whole_log(market, program)))
        return _in_passes(market, columns, program.limits, parts, program)
    solution = minimise(program, guess)
    return _state(market, columns, program, solution.multipliers, solution.allocation())


def _with_scores(
    market: Market, columns: Columns, first: Program, guess: np.ndarray
) -> SolverState:
    """Solve a market whose quality scores rule out the convex program.

    The state that is returned holds the equivalent ordinary program, and the real payments.
    """
    auctions, budgets = ScoredAuctions.of(market, columns), np.minimum(columns.budgets, NO_LIMIT)
    multipliers, shares = solve_with_scores(auctions, Limits(budgets, first.caps), guess)
    means = columns.buyers.with_floor(mean_scores(market), 1.0)
    typical = typical_scores(auctions, multipliers, columns.owners, means)
    bids, paid = (
        equivalent_bids(auctions, multipliers, shares, typical),
        auctions.paced(multipliers),
    )
    state = _state(market, columns, replace(first, bids=bids), multipliers, auctions.matrix(shares))
    spend = auctions.by_column(shares * paid)
    scores = np.divide(state.audit.spend, spend, typical.copy(), where=spend > 0)
    program = replace(state.program, budgets=np.minimum(columns.budgets * scores, NO_LIMIT))
    found = ScoredOutcome(
        scores, auctions.matrix(shares * paid), auctions.violations(multipliers, shares)
    )
    return replace(state, limits=program.limits, _program=program, scored=found)


def _reference(
    market: AnyMarket, model: Model, columns: Columns, _: np.ndarray | None
) -> SolverState:
    """Solve with cvxpy, and return the first backend's answer that is within the tolerance.

    If none is, return the last answer, which the certificate will then refuse.
    """
    program, state = program_for(market := in_memory(market), model, columns), None
    for answer in cvxpy_answers(program):
        state = _state(market, columns, program, *answer)
        found = state.audit.violations(state.limits, state.multipliers)
        if max(found.values()) <= TOLERANCES["cvxpy"]:
            break
    if state is None:
        raise SolverError("cvxpy found no answer. It suits small markets; use solver='native'.")
    return state


def _in_passes(
    market: AnyMarket, columns: Columns, limits: Limits, parts: Parts[Part], program: Program | None
) -> SolverState:
    awards = minimise_in_passes(parts, market.n_rows * Tiers.of(market.slots).size, limits)
    multipliers = awards.multipliers
    sales = parts.map(awards.sales)
    audit = sales.fold("Certifying", partial(Audit.of, multipliers), Audit.merged)
    return SolverState(market, columns, limits, multipliers, audit, awards, program)


def _state(
    market: Market, columns: Columns, program: Program, multipliers: np.ndarray, allocation: Any
) -> SolverState:
    prices = lowest_winning_bids(program.bids, multipliers)
    sales = Sales(whole_log(market, program), prices, as_bids(allocation), multipliers)
    audit = Audit.of(multipliers, sales)
    return SolverState(market, columns, program.limits, multipliers, audit, sales, program)


def _certified(model: Model, solver: Solver, state: SolverState) -> Equilibrium:
    audit, limits = state.audit, state.limits
    tolerance, found = TOLERANCES[solver], audit.violations(limits, state.multipliers)
    if state.columns.has_days:
        found |= state.by_day.violations(state.columns, state.multipliers, limits.caps)
    if state.scored is not None:
        found |= state.scored.violations
    worst = max(found, key=found.__getitem__)
    if found[worst] > tolerance:
        remedy = (
            "Check the data for extremely large or small amounts"
            if solver == "native"
            else "Use solver='native'"
        )
        raise SolverError(
            f"The answer of the {solver} solver is not an equilibrium: the condition '{worst}' "
            f"is off by {found[worst]:.1e}, and {tolerance:.0e} is allowed. {remedy}."
        )
    if solver != "dual-averaging":  # a spent budget leaves exactly 0, not rounding
        is_spent = audit.spend > limits.budgets * (1 - tolerance)
        spend = np.where(is_spent, limits.budgets, audit.spend)
        state = state.with_audit(audit._replace(spend=spend))
    return Equilibrium(state.market, model, solver, found[worst], state)
