"""``RevenueChange``: a change in revenue and its causes, as tables and in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market_core.common.errors import AssumptionWarning
from market_core.common.rounding import in_currency, money, percent, share, with_interval
from market_core.inference.intervals.estimates import Estimates
from market_core.scenarios.periods.chain import CAUSES

WORDS = dict(
    zip(
        CAUSES,
        ("traffic", "budgets", "bids", "entrants", "leavers", "the unexplained rest"),
        strict=True,
    )
)
SHIFT = "a shift of total budgets between the periods"


@dataclass(frozen=True, eq=False, repr=False)
class RevenueChange:
    """The change in revenue between two periods, split into its causes, from `explain_change`.

    Attributes
    ----------
    earlier_revenue : float
        The revenue of the earlier period, in the model.
    is_per_day : bool
        Whether all figures are means for one day, because the periods differ in length.
    allows_for_days : bool
        Whether the whole change's interval allows for how days differ. That needs at least three
        pairs of days.
    notes : tuple of str
        How the periods were compared, and what the intervals assume.
    warnings : tuple of InferenceWarning
        Reasons to doubt the comparison.

    Examples
    --------
    >>> before = mc.solve(mc.Market([[10, 4]] * 50, [100, 500], ["acme", "bolt"]))
    >>> after = mc.solve(mc.Market([[10, 4]] * 50, [300, 500], ["acme", "bolt"]))
    >>> mc.explain_change(before, after, rng=0).intervals().estimate.round().tolist()
    [100.0, 0.0, 100.0, 0.0, 0.0, 0.0, 0.0]
    """

    is_per_day: bool
    allows_for_days: bool
    notes: tuple[str, ...]
    warnings: tuple[AssumptionWarning, ...]
    _estimates: Estimates
    _table: pd.DataFrame
    _currency: str | None
    _usable_budget_changes: pd.Series  # by campaign, without money that could never be spent
    _is_only_a_shift: bool  # the budgets part holds nothing but a shift of total budgets

    @property
    def earlier_revenue(self) -> float:
        return float(self._table.earlier_spend.sum())

    def intervals(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The table of intervals for the whole change and for its causes, which add up to it.

        Parameters
        ----------
        confidence_level : float
            The chance that an interval holds the truth, between 0 and 1.

        Returns
        -------
        DataFrame
            Rows for ``revenue``, ``due_to_traffic``, ``due_to_budgets``, ``due_to_bids``,
            ``due_to_entrants``, ``due_to_leavers`` and ``unexplained``. The causes' intervals are
            about these days. They allow for the model's error as well as for the luck of the
            auctions, while ``std_error`` measures only that luck. The whole change exceeds ordinary
            day-to-day noise if its interval leaves out 0 and ``allows_for_days`` is true.
        """
        return self._estimates.intervals(confidence_level)

    def table(self) -> pd.DataFrame:
        """The change in each campaign's spend, by cause, with the largest change first.

        Returns
        -------
        DataFrame
            ``buyer``, ``earlier_spend``, ``later_spend``, and a column for each cause, which adds
            up to that cause's estimate. The last columns say what the campaign itself did:
            ``budget_change`` in money, ``bid_change`` as a share (from its values and its return
            target), and the numbers of days on which it was an entrant (``days_entered``) or a
            leaver (``days_left``).
        """
        return self._table.copy()

    def campaigns(self, most: int = 5) -> pd.DataFrame:
        """The campaigns behind each cause, with the most important first.

        Parameters
        ----------
        most : int
            The most campaigns to list for one cause.

        Returns
        -------
        DataFrame
            ``cause``, ``buyer`` and ``amount``. For budgets, the amount is the part of the change
            in the campaign's budget that it could spend, so a campaign that is never capped is not
            listed. For bids, it is the earlier spend times the change in the campaign's bids. For
            an entrant or a leaver, it is the campaign's spend.
        """
        table = self._table.set_index("buyer")
        amounts = {
            "budgets": self._usable_budget_changes.reindex(table.index),
            "bids": table.bid_change * table.earlier_spend,
            "entrants": table.due_to_entrants * (table.days_entered > 0),
            "leavers": table.due_to_leavers * (table.days_left > 0),
        }
        rows = pd.concat(amounts, names=["cause"]).rename("amount").reset_index()
        rows = rows[rows.amount.abs() > 1e-6 * self.earlier_revenue]
        order = np.lexsort((-rows.amount.abs(), pd.factorize(rows.cause)[0]))
        return rows.iloc[order].groupby("cause").head(most).reset_index(drop=True)

    def finding(self, confidence_level: float = 0.95) -> str:
        """The change, whether it is more than noise, and its main causes, in words.

        Parameters
        ----------
        confidence_level : float
            The chance that an interval holds the truth, between 0 and 1.

        Returns
        -------
        str
        """
        table, currency = self.intervals(confidence_level).set_index("quantity"), self._currency
        whole, rounding = table.loc["revenue"], 1e-9 * self.earlier_revenue
        is_clear = (table.lower > rounding) | (table.upper < -rounding)
        estimate, ends = with_interval(whole.estimate, whole.lower, whole.upper)
        size = (
            f", or {share(whole.estimate / self.earlier_revenue, 3)}"
            if self.earlier_revenue
            else ""
        )
        verdict = "That is within ordinary day-to-day noise."
        if not self.allows_for_days:
            verdict = "There are too few days to say whether that exceeds day-to-day noise."
        elif is_clear["revenue"]:
            verdict = "That exceeds ordinary day-to-day noise."
        finding = (
            f"Revenue{' a day' * self.is_per_day} changed by {in_currency(estimate, currency)} "
            f"({in_currency(ends, currency)}, {percent(confidence_level)} confidence){size}. "
            f"{verdict}"
        )
        causes = table.estimate[is_clear].drop("revenue", errors="ignore")
        if causes.empty or (self.allows_for_days and not is_clear["revenue"] and causes.size == 1):
            return finding
        words = WORDS | ({"due_to_budgets": SHIFT} if self._is_only_a_shift else {})
        parts = (
            f"{words[name]} ({'+' if amount > 0 else '−'}{money(abs(amount), currency)})"
            for name, amount in causes.sort_values(key=abs, ascending=False).head(3).items()
        )
        return f"{finding} The largest parts that are clearly not zero: {', '.join(parts)}."

    def __repr__(self) -> str:
        return f"RevenueChange({self._estimates.estimate[0]:+,.6g})"
