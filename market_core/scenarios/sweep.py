"""How the equilibrium answers one budget, or the floor, over a range."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.amounts import as_numbers, numbers_by_buyer
from market_core.equilibrium.active_set.program import NO_LIMIT, minimise
from market_core.equilibrium.bidders import FLOOR_SHADE
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium, price_quantile
from market_core.equilibrium.solve import solve
from market_core.errors import InputError, Seed
from market_core.inference.bootstrap import run_method
from market_core.inference.options import MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.parallel import Progress
from market_core.scenarios.scenario import Scenario

N_LEVELS = 11
BUDGET_RISE = 0.05
JUST_PACED = 1 - FLOOR_SHADE / 2  # loses a tie with a rival, and still wins one with the floor


def sweep(
    equilibrium: Equilibrium,
    buyer: str | None = None,
    levels: Sequence[float] | None = None,
    *,
    confidence_level: float = 0.95,
    n_resamples: int = 400,
    rng: Seed = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The table of intervals over a range of one budget, or of the floor price.

    Every level meets the same resamples.

    Parameters
    ----------
    equilibrium : Equilibrium
        From `solve`.
    buyer : str, optional
        Whose budget to vary; by default the floor is varied.
    levels : sequence of float, optional
        By default from a quarter of the buyer's spend to twice it, or from no floor to the
        price that nine auctions in ten stay under.
    confidence_level : float
        Between 0 and 1.
    n_resamples : int
        More give steadier ends.
    rng : int or Generator, optional
        The same seed gives the same result.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    DataFrame
        ``level``, and the columns of `BootstrapResult.intervals`.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> table = mc.sweep(mc.solve(market), "acme", [1, 3], rng=0)
    >>> table.query("quantity == 'revenue'").estimate.tolist()
    [5.0, 7.0]
    """
    observed = Observed.of(equilibrium)
    sampler = Sampler.checked(observed, n_resamples, rng).reporting_to(progress)
    if not isinstance(buyer, str | None):
        raise InputError(f"buyer is one advertiser's name, or None for the floor; got {buyer!r}.")
    chosen = _usual_levels(equilibrium, buyer) if levels is None else as_numbers("levels", levels)
    if chosen.ndim != 1 or chosen.size == 0:
        raise InputError("levels must be a list of at least one budget or floor.")
    market, tables = in_memory(equilibrium.market), []
    for number, level in enumerate(chosen):
        scenario = Scenario(floor=level) if buyer is None else Scenario(budgets={buyer: level})
        changed = Observed.of(solve(scenario.apply(market), equilibrium.model))
        result = run_method(changed, "auto", MethodOptions(), sampler.phase(number, chosen.size))
        table = result.intervals(confidence_level)
        table.insert(0, "level", float(level))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _usual_levels(equilibrium: Equilibrium, buyer: str | None) -> np.ndarray:
    if buyer is None:
        return np.linspace(0, price_quantile(equilibrium, 0.9), N_LEVELS)
    market = equilibrium.market
    spend = numbers_by_buyer("buyer", {buyer: 1}, market.buyers, 0) @ equilibrium.spend
    if spend == 0:
        raise InputError(f"{buyer!r} wins nothing, so no budget of its own changes anything.")
    return np.linspace(spend / 4, 2 * spend, N_LEVELS)


def budget_margins(equilibrium: Equilibrium, *, progress: Progress | None = None) -> pd.DataFrame:
    """What more budget would do for each paced advertiser: estimates, with no interval.

    Parameters
    ----------
    equilibrium : Equilibrium
        From `solve`.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    DataFrame
        ``buyer``, ``budget``, ``marginal_revenue`` and ``unpacing_budget``. The third is the
        revenue that a unit of budget adds, averaged over a rise of 5% (less, if it stops being
        paced sooner), since in one log it jumps from auction to auction. The last is the least
        budget at which it is not paced.

    Examples
    --------
    >>> mc.budget_margins(mc.solve(mc.Market([[3], [5]], [2], ["acme"]))).round(6)
      buyer  budget  marginal_revenue  unpacing_budget
    0  acme     2.0               1.0              8.0
    """
    observed = Observed.of(equilibrium)
    if not equilibrium.model.has_pacing:
        raise InputError("In a Fisher market every budget is spent, so a unit of it adds one.")
    program, buyers = observed.program, observed.bidders.without_floor

    def spend_with(buyer: int, budget: float, share_of_cap: float) -> np.ndarray:
        budgets, caps = program.budgets.copy(), program.caps.copy()
        budgets[buyer], caps[buyer] = budget, share_of_cap * caps[buyer]
        solution = minimise(replace(program, budgets=budgets, caps=caps), observed.multipliers)
        return np.asarray(buyers(solution.multipliers * solution.won))

    rows, paced = [], np.flatnonzero(buyers(observed.is_paced)).tolist()
    for buyer in paced:
        budget = program.budgets[buyer]
        spend = spend_with(buyer, NO_LIMIT, JUST_PACED)
        # The last step to 1 may also raise the prices that rivals pay, at the buyer's expense.
        enough = max(spend[buyer] + 2 * (1 - JUST_PACED) * spend.sum(), budget)
        rise = np.clip(enough - budget, 1e-6 * budget, BUDGET_RISE * budget)
        gain = spend_with(buyer, budget + rise, 1).sum() - observed.equilibrium.revenue
        rows.append((equilibrium.market.buyers[buyer], budget, max(gain / rise, 0.0), enough))
        if progress:
            progress(len(rows), len(paced))
    return pd.DataFrame(rows, columns=["buyer", "budget", "marginal_revenue", "unpacing_budget"])
