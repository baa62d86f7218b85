"""``rivals``: whom an advertiser meets, who outbids it, and what its budget does to them."""

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.advice.budgets import BudgetChanges, place_of
from market_core.common.errors import require_between
from market_core.common.rounding import money, share
from market_core.equilibrium.active_set.ties import TIED
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.equilibrium.result import Equilibrium, runs_out
from market_core.inference.resampling.observed import Observed
from market_core.market.scores import scored_values
from market_core.scenarios.what_if import baseline_of

CHANGES = ("spend_change", "value_change", "spend_change_without", "value_change_without")
NO_BUDGET = 1e-12  # the budget of a buyer who has left, as a share of its present spend
ROUNDING = 1e-9


def _changes_for_rivals(observed: Observed, buyer: int, budget_scale: float) -> np.ndarray:
    """Everyone's changes in spend and value if this buyer's budget is raised, and if it leaves."""
    at, changes, found = observed.equilibrium, BudgetChanges(observed), []
    now = np.array([at.spend, at.spend / at.multipliers])
    raised = gone = at.multipliers, at.spend
    if runs_out(at)[buyer]:
        raised = changes.raised(buyer, budget_scale, changes.for_everyone)
    if at.spend[buyer] > 0:
        gone = changes.for_everyone(buyer, NO_BUDGET * at.spend[buyer])
    for multipliers, spend in (raised, gone):
        change = np.array([spend, spend / multipliers]) - now
        found.append(np.where(np.abs(change) > ROUNDING * (now + now[:, [buyer]]), change, 0))
    return np.vstack(found)


def _table(observed: Observed, place: int, budget_scale: float) -> pd.DataFrame:
    at = observed.equilibrium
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
            **dict(zip(CHANGES, _changes_for_rivals(observed, place, budget_scale), strict=True)),
        }
    ).drop(index=place)
    table = table[table.auctions_met > 0]
    return table.sort_values("auctions_met", ascending=False, kind="stable", ignore_index=True)


def rivals_finding(buyer: str, table: pd.DataFrame, currency: str | None) -> str:
    """Say whom the buyer meets most often, and whom its extra budget would hurt the most."""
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
    """List the rivals that an advertiser meets, and what its budget does to each of them.

    The figures are exact for the log, and have no intervals.

    Parameters
    ----------
    equilibrium : Equilibrium
        The result of `solve`, for first-price auctions.
    buyer : str
        The advertiser's name.
    budget_scale : float
        The factor by which the advertiser's budget is raised. It is above 1; 1.2 is a fifth more.

    Returns
    -------
    DataFrame
        A row for each ``rival``, with the most frequent first. ``auctions_met`` counts the auctions
        in which both bid, and ``share_met`` is their share of the advertiser's auctions.
        ``share_outbid`` is the share of those auctions in which the rival's paced bid is higher.
        ``spend_change`` and ``value_change`` are the changes for the rival if the advertiser's
        budget is raised. The two columns that end in ``_without`` are the changes if the advertiser
        leaves. A paced rival spends its budget either way, so only its value changes.

    Examples
    --------
    >>> market = mc.Market([[10, 4], [10, 6], [10, 8]], [6, 100], ["acme", "bolt"])
    >>> mc.rivals(mc.solve(market), "acme", budget_scale=2)[["rival", "spend_change"]].round(2)
      rival  spend_change
    0  bolt          -6.0
    """
    require_between("budget_scale", budget_scale, 1, np.inf)
    observed = baseline_of(equilibrium)
    return _table(observed, place_of(observed, buyer), budget_scale)
