"""Match the figures that the files give for each advertiser's name to the market's buyers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import counted, name_some
from market_core.files.actuals.logged import Logged
from market_core.files.cells.columns import require_traits
from market_core.files.cells.labels import places
from market_core.files.notes import ReadingNotes
from market_core.files.options import ReadingOptions, named_columns
from market_core.market.actuals import Actuals, AuctionRules


class Figures(NamedTuple):
    """What the bids and budgets files say about each advertiser, besides bids and budgets."""

    reported: pd.DataFrame | None  # by name: the columns beside the budgets, such as ``spend``
    logged: Logged | None
    pool_of: Mapping[str, str]

    def by_buyer(self, table: pd.DataFrame | None, buyers: Sequence[str]) -> pd.DataFrame:
        """Return ``table`` indexed by each name's position among ``buyers``.

        Several rows may have the same position. Rows that match no buyer are dropped.
        """
        if table is None:
            return pd.DataFrame()
        pools = list(self.pool_of.values())
        codes, spellings = pd.factorize(table.index)
        members = zip(spellings, places(spellings, self.pool_of), strict=True)
        names = [pools[at] if at >= 0 else name for name, at in members]
        return table.set_axis(np.array(places(names, buyers), int)[codes]).drop(-1, errors="ignore")

    def return_targets(self, buyers: Sequence[str], notes: ReadingNotes) -> np.ndarray | None:
        if "return_target" not in (reported := self.by_buyer(self.reported, buyers)):
            return None
        targets = reported.return_target.fillna(1).groupby(level=0)
        if mixed := [buyers[at] for at, n_kinds in targets.nunique().items() if n_kinds > 1]:
            notes.doubts.append(
                f"The return target of {name_some(mixed)} differs by day or by campaign. The model "
                "allows one target for each advertiser, so the median was taken."
            )
        return np.asarray(targets.median().reindex(range(len(buyers)), fill_value=1))

    def _trait(self, name: str, buyers: Sequence[str]) -> pd.Series | None:
        """Return what both files say about one trait of the buyers, such as their account.

        The entries of the log come first, and the index is each buyer's position.
        """
        tables = self.logged and self.logged.traits, self.reported
        found = [own[name] for table in tables if name in (own := self.by_buyer(table, buyers))]
        return pd.concat(found).dropna() if found else None

    def quality_scores(self, buyers: Sequence[str], notes: ReadingNotes) -> np.ndarray | None:
        """Return each buyer's quality score from the budgets file, or None if it has none.

        A buyer who makes no bid needs no score, and gets 1.
        """
        if (scores := self._trait("quality_score", buyers)) is None:
            return None
        by_buyer = scores.groupby(level=0)
        if mixed := [buyers[at] for at, n_kinds in by_buyer.nunique().items() if n_kinds > 1]:
            notes.doubts.append(
                f"The quality score of {name_some(mixed)} differs between rows of the budgets, so "
                "the median was taken. To use each score, add the scores to the bids file as a "
                "column."
            )
        return np.asarray(by_buyer.median().reindex(range(len(buyers)), fill_value=1))

    def labels(
        self, buyers: Sequence[str], options: ReadingOptions, notes: ReadingNotes
    ) -> dict[str, Any]:
        """Return the arguments ``accounts``, ``throttled`` and ``shared_budgets`` of `Market`."""
        require_traits(options, notes)
        shared = {own: buyer for own, buyer in self.pool_of.items() if buyer in buyers}
        throttled: Any = named_columns(options, "throttled")
        if throttled is not None:
            throttled = [shared.get(name, name) for name in throttled]
        elif (said := self._trait("throttled", buyers)) is not None:
            throttled = [buyers[at] for at in said.index[said.astype(bool)].unique()]
        accounts = self._accounts(buyers, notes)
        return {"accounts": accounts, "throttled": throttled, "shared_budgets": shared}

    def _accounts(self, buyers: Sequence[str], notes: ReadingNotes) -> list[Any] | None:
        if (said := self._trait("account", buyers)) is None:
            return None
        tables = self.logged and self.logged.traits, self.reported
        by_file = [
            own.account for table in tables if "account" in (own := self.by_buyer(table, buyers))
        ]
        n_kinds = by_file[0].groupby(level=0).nunique()
        if mixed := [buyers[at] for at in n_kinds.index[n_kinds > 1]]:
            notes.doubts.append(
                f"More than one account is listed for {name_some(mixed)}. Each of these campaigns "
                "was put in the first account that is listed for it."
            )
        accounts = said.groupby(level=0).first().reindex(range(len(buyers)))
        fact = f"The campaigns belong to {counted(accounts.nunique(), 'account')}."
        if lacking := [buyers[at] for at in accounts.index[accounts.isna()]]:
            fact += (
                f" The files give no account for {name_some(lacking)}, so each is its own account."
            )
        notes.facts.append(fact)
        return list(accounts)

    @property
    def has_logged_spend(self) -> bool:
        return self.logged is not None and "spend" in self.logged.sums

    @property
    def has_daily_spend(self) -> bool:
        if self.logged and self.has_logged_spend:
            return self.logged.by_day is not None
        return self.reported is not None and {"spend", "day"} <= set(self.reported.columns)

    def actuals(
        self, buyers: Sequence[str], sampled_share: float, days: Sequence[str] | None = None
    ) -> Actuals:
        """Collect each buyer's real spend and multiplier from the two files.

        Where both files give a figure, the log's is used, since it covers exactly these auctions.
        ``days`` are the days of the market's daily budgets, if it has any.
        """
        logged = self.by_buyer(self.logged and self.logged.sums, buyers).groupby(level=0).sum()
        reported = self.by_buyer(self.reported, buyers)
        everyone, spend, multipliers = range(len(buyers)), None, None
        if "spend" in logged:
            spend = logged.spend.reindex(everyone, fill_value=0).to_numpy(float)
        elif "spend" in reported:
            totals = reported.spend.groupby(level=0).sum(min_count=1)
            spend = sampled_share * totals.reindex(everyone).to_numpy(float)
        if "bids" in logged:
            means = logged["bids"] / logged["values"]
        elif "multiplier" in reported:
            means = reported.multiplier.groupby(level=0).mean()
        if "bids" in logged or "multiplier" in reported:
            multipliers = means.where(means > 0).reindex(everyone).to_numpy(float)
        rules = self.logged.rules if self.logged else AuctionRules()
        by_day = None
        if days is not None and self.has_daily_spend:
            by_day = self._daily_spend(buyers, sampled_share, days)
        return Actuals(spend, multipliers, rules, by_day, _skipped(reported, len(buyers), days))

    def _daily_spend(
        self, buyers: Sequence[str], sampled_share: float, days: Sequence[str]
    ) -> np.ndarray:
        dates = pd.DatetimeIndex(days)
        if self.logged and self.has_logged_spend:
            table, share, unstated = self.by_buyer(self.logged.by_day, buyers), 1.0, 0.0
        else:
            table, share, unstated = self.by_buyer(self.reported, buyers), sampled_share, np.nan
        # A stray time counts for the nearest day, as its auction does.
        day_places = dates.get_indexer(table.day.clip(dates[0], dates[-1]))
        sums = table.spend.groupby([day_places, table.index]).sum(min_count=1).unstack()
        sums = sums.reindex(index=range(len(dates)), columns=range(len(buyers)))
        return np.asarray(share * sums.fillna(unstated).to_numpy(float))


def _skipped(reported: pd.DataFrame, n_buyers: int, days: Sequence[str] | None) -> Any:
    """Return the share of auctions that each buyer skipped, as an array of days by buyers.

    A day for which the report states no share gets the buyer's mean.
    """
    if "skipped" not in reported:
        return None
    means = reported.skipped.groupby(level=0).mean().reindex(range(n_buyers))
    if days is None or "skipped_on" not in reported:
        return np.tile(means, (1 if days is None else len(days), 1))
    by_day = reported.skipped.groupby([reported.skipped_on, reported.index]).mean().unstack()
    by_day = by_day.reindex(index=pd.DatetimeIndex(days), columns=range(n_buyers))
    return np.where(by_day.isna(), means, by_day).astype(float)
