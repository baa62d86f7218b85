"""Is a log in time order one market throughout? Solve it slice by slice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.errors import InputError, Seed, generator, name_some, require_count
from market_core.inference.bootstrap import run_method
from market_core.inference.options import MethodOptions
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.market import derive
from market_core.parallel import Progress

FALSE_ALARM_RATE = 0.05
LEAST_ROWS_A_SLICE = 20


@dataclass(frozen=True, eq=False)
class DriftCheck:
    """Whether the multipliers change along a log, from `drift_check`.

    Attributes
    ----------
    table : DataFrame
        A row a slice and buyer. Its intervals hold for all of them at once.
    drifting : list of str
    verdict : str

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.drift_check(equilibrium, n_slices=2, rng=0).table.shape
    (8, 7)
    """

    table: pd.DataFrame

    @property
    def drifting(self) -> list[str]:
        return list(self.table.buyer[self.table.differs].unique())

    @property
    def verdict(self) -> str:
        if not self.drifting:
            return "No sign of drift: every slice agrees with the whole log's multipliers."
        return (
            f"The market changes along the log: some slices clearly disagree with the whole for "
            f"{name_some(self.drifting)}. The intervals then describe the log's mix of traffic, "
            "not any one period. Analyse periods apart, or name the hour or day as the cluster."
        )


def drift_check(
    equilibrium: Equilibrium,
    n_slices: int = 4,
    *,
    n_resamples: int = 1000,
    rng: Seed = None,
    progress: Progress | None = None,
) -> DriftCheck:
    """Solve a log slice by slice, each with its share of the budgets, and compare with the whole.

    Parameters
    ----------
    equilibrium : Equilibrium
        From `solve`.
    n_slices : int
        Of consecutive rows.
    n_resamples : int
        More give steadier ends.
    rng : int or Generator, optional
        The same seed gives the same result.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    DriftCheck

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> mc.drift_check(equilibrium, rng=0).drifting
    []
    """
    require_count("n_slices", n_slices, 2)
    equilibrium = Observed.of(equilibrium).equilibrium
    market, random = in_memory(equilibrium.market), generator(rng)
    if market.n_rows < n_slices * LEAST_ROWS_A_SLICE:
        raise InputError(
            f"{n_slices} slices need at least {n_slices * LEAST_ROWS_A_SLICE} rows; the log has "
            f"{market.n_rows}. Use fewer slices."
        )
    tables = []
    for number, rows in enumerate(np.array_split(np.arange(market.n_rows), n_slices), start=1):
        try:
            observed = Observed.of(solve(derive(market, rows=rows), equilibrium.model))
        except InputError as error:
            raise InputError(
                f"Slice {number} of {n_slices} has no answer of its own, which may be drift; "
                f"try fewer slices. {error}"
            ) from None
        result = run_method(
            observed, "auto", MethodOptions(), Sampler.checked(observed, n_resamples, random)
        )
        table = result.intervals(1 - FALSE_ALARM_RATE / n_slices, simultaneous=True)
        table = table.loc[table.quantity == "multiplier", ["buyer", "estimate", "lower", "upper"]]
        table.insert(0, "slice", number)
        tables.append(table.assign(whole_log=equilibrium.multipliers))
        if progress:
            progress(number, n_slices)
    table = pd.concat(tables, ignore_index=True)
    slack = 1e-9 * table.whole_log
    differs = (table.whole_log < table.lower - slack) | (table.whole_log > table.upper + slack)
    return DriftCheck(table.assign(differs=differs))
