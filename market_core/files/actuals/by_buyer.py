"""Figures by the files' names become figures by the market's buyers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from market_core.common.errors import name_some
from market_core.files.actuals.logged import Logged
from market_core.files.cells.labels import places
from market_core.files.notes import ReadingNotes
from market_core.market.actuals import Actuals, AuctionRules


class Figures(NamedTuple):
    reported: pd.DataFrame | None  # by name: ``spend``, ``day``, ``multiplier``, ``return_target``
    logged: Logged | None
    pool_of: Mapping[str, str]

    def by_buyer(self, table: pd.DataFrame | None, buyers: Sequence[str]) -> pd.DataFrame:
        """Indexed by the buyer's place, which may repeat."""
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
                f"The return target of {name_some(mixed)} differs by day or by campaign. A buyer "
                "has one, so the median was taken."
            )
        return np.asarray(targets.median().reindex(range(len(buyers)), fill_value=1))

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
        """The log's own figures go first, since they are for just these auctions.

        ``days`` are those of the market's daily budgets, if it has any.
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
        return Actuals(spend, multipliers, rules, by_day)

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
