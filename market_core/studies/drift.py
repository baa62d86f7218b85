"""Is a log in time order one market throughout? Solve it slice by slice."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.equilibrium.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.errors import InputError, Seed, generator, name_some, require_count
from market_core.inference.bootstrap import run_method
from market_core.inference.observed import Observed
from market_core.inference.options import Options
from market_core.inference.sampling import Sampler
from market_core.parallel import Progress

FALSE_ALARM_RATE = 0.05
LEAST_ROWS_A_SLICE = 20


@dataclass(frozen=True, eq=False)
class DriftCheck:
    """``table`` has a row a slice and buyer; its intervals hold for all of them at once."""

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
    """Each slice of consecutive rows gets its share of the budgets, and ``auto`` intervals."""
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
            observed = Observed.of(solve(market._rows(rows), equilibrium.model))
        except InputError as error:
            raise InputError(
                f"Slice {number} of {n_slices} has no answer of its own, which may be drift; "
                f"try fewer slices. {error}"
            ) from None
        result = run_method(
            observed, "auto", Options(), Sampler.checked(observed, n_resamples, random)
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
