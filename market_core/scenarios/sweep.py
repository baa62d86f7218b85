"""``sweep``: how the equilibrium changes as one budget, or the floor price, is varied."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, Seed
from market_core.common.parallel import Progress
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.result import Equilibrium, price_quantile
from market_core.inference.bootstrap import run_method
from market_core.inference.options import MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.throttling import solve_changed
from market_core.market import as_daily_budget
from market_core.market.amounts import as_numbers, numbers_by_buyer
from market_core.scenarios.scenario import Scenario, with_budget
from market_core.scenarios.what_if import baseline_of, cannot_tell, unseen_budgets

N_LEVELS = 11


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
    """Solve the market at each of several budgets for one buyer, or at several floor prices.

    Each level gets confidence intervals, and all levels use the same resamples of the log.

    Parameters
    ----------
    equilibrium : Equilibrium
        The solved market, from `solve`.
    buyer : str, optional
        The buyer whose budget is varied. By default, the floor price is varied instead.
    levels : sequence of float, optional
        The budgets, or the floor prices, to try. By default there are 11. Budgets go from a quarter
        of the buyer's spend to twice its spend, and floors go from 0 to the 90th percentile of the
        prices.
    confidence_level : float
        The confidence level of the intervals, between 0 and 1.
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    DataFrame
        The columns of `BootstrapResult.intervals` for each ``level``. For a budget, the level is
        the most that the buyer may spend in the log. If the buyer has daily budgets, they are all
        scaled to reach that level, and the column ``daily_budget`` gives their mean.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 4]], [2, 4], ["acme", "bolt"])
    >>> table = mc.sweep(mc.solve(market), "acme", [1, 3], rng=0)
    >>> table.query("quantity == 'revenue'").estimate.tolist()
    [5.0, 7.0]
    """
    observed = baseline_of(equilibrium)
    sampler = Sampler.checked(observed, n_resamples, rng).reporting_to(progress)
    if not isinstance(buyer, str | None):
        raise InputError(f"buyer is one advertiser's name, or None for the floor; got {buyer!r}.")
    chosen = _usual_levels(equilibrium, buyer) if levels is None else as_numbers("levels", levels)
    if chosen.ndim != 1 or chosen.size == 0:
        raise InputError("levels must be a list of at least one budget or floor.")
    market, tables = observed.equilibrium.market, []
    for number, level in enumerate(chosen):
        scenario = Scenario(floor=level) if buyer is None else with_budget(market, buyer, level)
        after = scenario.apply(market)
        if unseen := unseen_budgets(observed.equilibrium, after):
            raise InputError(f"{cannot_tell(unseen)} Give levels below {level:,.6g}.")
        changed = Observed.of(solve_changed(observed.equilibrium, after))
        result = run_method(changed, "auto", MethodOptions(), sampler.phase(number, chosen.size))
        table = result.intervals(confidence_level)
        table.insert(0, "level", float(level))
        tables.append(table)
    table = pd.concat(tables, ignore_index=True)
    return table if buyer is None else with_daily_budget(table, market, buyer)


def with_daily_budget(table: pd.DataFrame, market: AnyMarket, buyer: str) -> pd.DataFrame:
    """Add each ``level``'s mean daily budget as a column, if the buyer has daily budgets."""
    place = market.buyers.index(buyer)
    if np.isinf(as_daily_budget(market, place, 1.0)):
        return table
    return table.assign(daily_budget=as_daily_budget(market, place, table.level.to_numpy()))


def _usual_levels(equilibrium: Equilibrium, buyer: str | None) -> np.ndarray:
    """Return the default levels of a sweep: a range of the buyer's budget, or of floor prices."""
    if buyer is None:
        return np.linspace(0, price_quantile(equilibrium, 0.9), N_LEVELS)
    market = equilibrium.market
    spend = numbers_by_buyer("buyer", {buyer: 1}, market.buyers, 0) @ equilibrium.spend
    if spend == 0:
        raise InputError(
            f"{buyer!r} wins nothing, so changing its budget has no effect. Choose another "
            "advertiser."
        )
    most = equilibrium.state.hidden_demand.highest_budgets[market.buyers.index(buyer)]
    return np.linspace(spend / 4, min(2 * spend, most), N_LEVELS)
