"""Local models of two markets on the same auctions, under the same shocks."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.rule import Tiers
from market_core.inference.large.local_model import LocalModel, Neighbourhood
from market_core.inference.large.shocks import SplitShocks
from market_core.inference.resampling.moments import Payments
from market_core.inference.resampling.observed import Observed

ROUNDING = 1e-9


class Change(NamedTuple):
    """How a changed market's columns and buyers correspond to the baseline's.

    ``columns`` and ``value_scale`` have a number for each column of the changed market.
    """

    # Each column's position in the baseline. The position is arbitrary for a new floor.
    columns: np.ndarray
    value_scale: np.ndarray  # the factor on its values, or ``inf`` for a floor that has changed
    buyers: np.ndarray  # the place in the baseline of each buyer of the changed market

    def moves(self, before: Observed, after: Observed) -> np.ndarray:
        """The log of the factor by which each column's bids differ from those in the baseline."""
        return np.log(self.value_scale * after.multipliers / before.multipliers[self.columns])


def paired_models(
    before: Observed, after: Observed, change: Change, keys: np.ndarray, is_piecewise: bool
) -> tuple[LocalModel, ...]:
    """Models of both markets, in which only the units with these ``keys`` have real weights.

    The other units' normal shocks are drawn jointly for the baseline and for the change in it. The
    change can be far smaller than the baseline, and a difference of two shocks would lose it.
    """
    n_old, n_new = before.spend.size, after.spend.size
    near = Neighbourhood.of(before), Neighbourhood.of(after)
    carried = sparse.csr_array((np.ones(n_new), (change.columns, np.arange(n_new))), (n_old, n_new))
    step = partial(_payments_and_changes, carried, (before.tiers, after.tiers))
    by_row = before.sales_beside(after).map(step)
    shocks = SplitShocks.of(
        before.in_units(by_row, n_old + n_new),
        keys,
        np.full(n_old + n_new, np.inf),
    )
    old = shocks.combined(sparse.eye_array(n_old + n_new, n_old))
    new = shocks.combined(sparse.vstack([carried, sparse.eye_array(n_new)]))
    return (
        LocalModel(before, near[0], old, is_piecewise),
        LocalModel(after, near[1], new, is_piecewise),
    )


def _payments_and_changes(
    carried: Any, tiers: tuple[Tiers, Tiers], both: tuple[Sales, Sales]
) -> Payments:
    """The baseline's payments in each row, with the changes in those payments as more columns."""
    old, new = map(Payments.of, tiers, both)
    changes = new.paid - old.paid @ carried
    changes = changes * (abs(changes) > ROUNDING * new.paid)
    return old._replace(paid=sparse.hstack([old.paid, changes], format="csr"))
