"""What another period's own log will show.

Its error adds to this log's, so a draw takes a plausible law of the traffic, and then a new log
from it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.common.errors import InputError, require_count
from market_core.inference.default.auto import auto
from market_core.inference.intervals.outcome import Outcome
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler

MULTIPLIERS = ("multiplier", "multiplier_sum", "mean_multiplier")
MOST_UNITS = 1e15


def next_period(observed: Observed, sampler: Sampler, n_auctions: int) -> Outcome:
    """At the size of this log. Its intervals hold the draws as they are, since the next log's
    result has a bias of its own."""
    require_count("n_auctions", n_auctions, 1)
    if not (least := np.ceil(observed.mean_unit)) <= n_auctions <= MOST_UNITS:
        raise InputError(
            f"n_auctions must be from {least:,.0f}, the size of a cluster, to 10¹⁵; got "
            f"{n_auctions:,}."
        )
    share = n_auctions / observed.equilibrium.market.n_auctions
    outcome = auto(observed, replace(sampler, next_share=share))
    rule = outcome.percentile_rule
    return replace(outcome, rule=replace(rule, plausible=(*rule.plausible, outcome.draws)))


def scaled_to(n_auctions: int, observed: Observed, table: pd.DataFrame) -> pd.DataFrame:
    """Money and budgets grow in proportion."""
    market = observed.equilibrium.market
    share = n_auctions / market.n_auctions
    factors = np.where(table.quantity.isin(MULTIPLIERS), 1, share)
    scaled = {name: factors * table[name] for name in ("estimate", "lower", "upper", "std_error")}
    if (is_welfare := table.quantity == "nash_welfare").any():  # Σ b log(b / β)
        for name in ("estimate", "lower", "upper"):
            scaled[name] += is_welfare * share * np.log(share) * market.budgets.sum()
    return table.assign(**scaled)
