"""``rivals``: whom an advertiser meets, who outbids it, and what its budget does to them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.advice.budgets import BudgetChanges, place_of
from market_core.common.errors import require_between
from market_core.common.parallel import in_order
from market_core.common.rounding import money, share
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium, runs_out
from market_core.inference.resampling.observed import Observed
from market_core.market.scores import scored_values
from market_core.scenarios.what_if import baseline_of

CHANGES = ("spend_change", "value_change", "spend_change_without", "value_change_without")
NO_BUDGET = 1e-12  # of what it spends
ROUNDING = 1e-9


class Rivalries:
    """The solves for these buyers are done at once, so that their tables take none."""

    def __init__(self, observed: Observed, buyers: Iterable[int], budget_scale: float) -> None:
        self._observed, self._scale, chosen = observed, budget_scale, list(buyers)
        changes = BudgetChanges(observed)
        moved = in_order(lambda buyer: self._moved(changes, buyer), chosen, None)
        self._changes = dict(zip(chosen, moved, strict=True))

    def _moved(self, changes: BudgetChanges, buyer: int) -> Any:
        at, found = self._observed.equilibrium, []
        now = np.array([at.spend, at.spend / at.multipliers])
        raised = gone = at.multipliers, at.spend
        if runs_out(at)[buyer]:
            raised = changes.raised(buyer, self._scale, changes.for_everyone)
        if at.spend[buyer] > 0:
            gone = changes.for_everyone(buyer, NO_BUDGET * at.spend[buyer])
        for multipliers, spend in (raised, gone):
            change = np.array([spend, spend / multipliers]) - now
            found.append(change * (np.abs(change) > ROUNDING * (now + now[:, [buyer]])))
        return sparse.csr_array(np.vstack(found))

    def table(self, buyer: str) -> pd.DataFrame:
        at, place = self._observed.equilibrium, place_of(self._observed, buyer)
        market = in_memory(at.market)
        multipliers = at.state.columns.on_days(at.state.multipliers)
        days = np.zeros(market.n_rows, int) if market.day_of_row is None else market.day_of_row
        values = scored_values(market)
        own = sparse.csr_array(values[:, [place]]).toarray()[:, 0] * multipliers[days, place]
        rows = np.flatnonzero(own)
        met = sparse.coo_array(values[rows])
        bids = met.data * multipliers[days[rows][met.row], met.col]
        auctions = market.supply[rows][met.row] * (bids > 0)  # a rival's day off is no meeting
        n_met = np.bincount(met.col, auctions, market.n_buyers)
        n_above = np.bincount(
            met.col, auctions * (bids > own[rows][met.row] * (1 + TIED)), market.n_buyers
        )
        table = pd.DataFrame(
            {
                "rival": market.buyers,
                "auctions_met": n_met.astype(np.int64),
                "share_met": n_met / max(n_met[place], 1),
                "share_outbid": n_above / np.maximum(n_met, 1),
                **dict(zip(CHANGES, self._changes[place].toarray(), strict=True)),
            }
        ).drop(index=place)
        table = table[table.auctions_met > 0]
        return table.sort_values("auctions_met", ascending=False, kind="stable", ignore_index=True)


def rivals_finding(buyer: str, table: pd.DataFrame, currency: str | None) -> str:
    if table.empty:
        return f"{buyer} meets no rival."
    first, loser = table.iloc[0], table.loc[table.value_change.idxmin()]
    finding = (
        f"{buyer} meets {first.rival} most, in {share(first.share_met)} of its auctions, and is "
        "outbid in "
        f"{share(first.share_outbid)} of those."
    )
    if loser.value_change >= 0:
        return finding
    return (
        f"{finding} Its extra budget would cost {loser.rival} the most value: "
        f"{money(-loser.value_change, currency)}."
    )


def rivals(equilibrium: Equilibrium, buyer: str, *, budget_scale: float = 1.2) -> pd.DataFrame:
    """The advertisers that one meets, the most frequent first. These are exact for the log.

    Parameters
    ----------
    equilibrium : Equilibrium
        From `solve`, for first-price auctions.
    buyer : str
    budget_scale : float
        Above 1; 1.2 is a fifth more.

    Returns
    -------
    DataFrame
        A row a ``rival``. ``auctions_met`` are those in which both bid, and ``share_met`` their
        share of the buyer's. ``share_outbid`` is the share of those in which the rival's paced bid
        ranks first. ``spend_change`` and ``value_change`` are the rival's, if the buyer's budget is
        scaled. The two that end in ``_without`` are the same if the buyer leaves. A paced rival
        spends its budget either way, so it is its value that moves.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> mc.rivals(mc.solve(market), "acme", budget_scale=2)[["rival", "spend_change"]].round(2)
      rival  spend_change
    0  bolt          -6.0
    """
    require_between("budget_scale", budget_scale, 1, np.inf)
    observed = baseline_of(equilibrium)
    return Rivalries(observed, [place_of(observed, buyer)], budget_scale).table(buyer)
