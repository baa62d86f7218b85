"""Model the campaigns whose logs lack the auctions that they lost to their budgets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from market_core.equilibrium.columns import Columns
from market_core.market.throttling import is_throttled, stops_early

# A log cannot show how many auctions a throttled campaign skips. Unless a report says so, estimates
# assume that it could enter a quarter more, and the cautious end of an interval only a tenth more.
MODEST_RAISE, SURE_RAISE = 1.25, 1.1
NEARLY_SPENT = 0.9  # of a cap


@dataclass(frozen=True, eq=False)
class HiddenDemand:
    """Works out which buyers skip auctions for lack of budget, and what a new budget would change.

    Arrays are days by buyers, and a market without daily budgets has one day.

    Methods that take ``new`` columns compare their caps with the market's. ``places`` has the
    position in the market of each buyer of those columns.
    """

    market: Any
    spend: np.ndarray
    wins: np.ndarray
    # The factor on spend that is assumed possible where no report gives the skipped share.
    most_raise: float = MODEST_RAISE

    @cached_property
    def _columns(self) -> Columns:
        return Columns.of(self.market)

    @cached_property
    def _reached(self) -> tuple[np.ndarray, np.ndarray]:
        """Whether each buyer reaches its daily cap on each day, and its total cap overall.

        The model's spend at full bids is a noisy copy of the real spend, so a cap also counts as
        reached within one standard error of a Poisson sum.
        """

        def reaches(spend: np.ndarray, wins: np.ndarray, caps: np.ndarray) -> np.ndarray:
            with_error = spend * (1 + np.maximum(wins, 1) ** -0.5)
            return np.asarray((spend > 0) & (np.maximum(spend / NEARLY_SPENT, with_error) >= caps))

        totals = self.spend.sum(axis=0), self.wins.sum(axis=0), self._columns.total_caps
        return reaches(self.spend, self.wins, self._columns.caps), reaches(*totals)

    @cached_property
    def is_throttled_on(self) -> np.ndarray:
        """Whether a cap makes each buyer skip auctions on each day."""
        days, totals = self._reached
        return np.asarray((days | totals) & is_throttled(self.market) & (self._columns.caps > 0))

    @cached_property
    def is_throttled(self) -> np.ndarray:
        """Whether each buyer skips auctions on some day. One whose caps never bind skips none."""
        return np.asarray(self.is_throttled_on.any(axis=0))

    @cached_property
    def stops_early(self) -> np.ndarray:
        """Whether each buyer stops bidding when its budget runs out, long before the day ends."""
        days, totals = self._reached
        return stops_early(self.market, (days | totals) & ~is_throttled(self.market))

    @cached_property
    def _skipped(self) -> np.ndarray:
        skipped = self.market.actuals.skipped
        return np.broadcast_to(np.nan if skipped is None else skipped, self.spend.shape)

    @property
    def is_assumed(self) -> np.ndarray:
        """Whether each buyer is throttled on a day for which no report gives the skipped share."""
        return np.asarray((self.is_throttled_on & np.isnan(self._skipped)).any(axis=0))

    @cached_property
    def _most_spend(self) -> np.ndarray:
        """The most that each buyer could spend on each day after a modest raise of its budget."""
        reported = 1 / np.maximum(1 - self._skipped, 1 / MODEST_RAISE)
        factors = np.where(np.isnan(self._skipped), self.most_raise, reported)
        return np.asarray(self.spend * np.where(self.is_throttled_on, factors, 1))

    @property
    def highest_budgets(self) -> np.ndarray:
        """The largest total budget for each buyer whose effect can be judged from the log."""
        factors = np.select([self.is_throttled, self.stops_early], [MODEST_RAISE, 1.0], np.inf)
        return np.multiply(self._columns.most, factors, factors, where=np.isfinite(factors))

    def _old_and_new(self, new: Columns, places: np.ndarray) -> list[tuple[np.ndarray, ...]]:
        """Return one tuple of arrays for the daily caps, and one for the total caps.

        A tuple says which caps are reached, and has the spend, the old caps and the new caps.
        """
        old, (days, totals) = self._columns, self._reached
        spend, days, totals = self.spend[:, places], days[:, places], totals[places]
        if old.caps.shape[0] != new.caps.shape[0]:  # only one side has days, so compare the sums
            unlimited = np.full(spend.shape, np.inf)
            return [
                (np.zeros(spend.shape, bool), spend, unlimited, unlimited),
                (totals | days.any(axis=0), spend.sum(axis=0), old.most[places], new.most),
            ]
        return [
            (days, spend, old.caps[:, places], new.caps),
            (totals, spend.sum(axis=0), old.total_caps[places], new.total_caps),
        ]

    def _limits(self, new: Columns, places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return one pair of arrays for the daily caps, and one for the total caps.

        A pair says which caps make a buyer skip auctions, and what the buyer may now spend.
        """
        found, most = [], self._most_spend[:, places]
        for (is_reached, spend, old, caps), ceiling in zip(
            self._old_and_new(new, places), (most, most.sum(axis=0)), strict=True
        ):
            is_held = is_reached & self.is_throttled[places]
            ratio = np.divide(caps, old, np.ones(old.shape), where=is_held & np.isfinite(old))
            limits = np.where(is_held, np.minimum(spend * ratio, ceiling), caps)
            found.append((is_held, np.minimum(limits, caps)))
        return found

    def with_spend_held(self, new: Columns, places: np.ndarray) -> Columns:
        """Return ``new`` with each throttled buyer held to spending the same share of its caps.

        When prices rise, such a buyer enters more auctions. The log lacks them, so its multiplier
        may rise above 1 instead, which takes about as much from its rivals. A buyer that is
        reported to skip less than a modest raise needs has no such room: its pacer is already at
        its limit for much of the day.
        """
        (days, daily_caps), (totals, total_caps) = self._limits(new, places)
        if daily_caps.shape == new.caps.shape and new.has_days:
            new = replace(new, daily_caps=daily_caps)
        has_room = ~(self._skipped[:, places] < 1 - 1 / MODEST_RAISE)
        totals = totals & (2 * np.sum(has_room, axis=0) >= len(has_room))
        by_day, by_total = (
            np.where(own, MODEST_RAISE, 1.0) for own in (days & has_room | totals, totals)
        )
        headroom = np.broadcast_to(
            by_day if len(days) == len(new.caps) else by_total, new.caps.shape
        )
        return replace(new, total_caps=total_caps, headroom=(headroom, by_total))

    def extra_spend(self, new: Columns, places: np.ndarray) -> np.ndarray:
        """Return the change in each throttled buyer's spend on each day under the new caps."""
        (_, daily_caps), (_, total_caps) = self._limits(new, places)
        spend, extra = self.spend[:, places], np.zeros(self.spend.shape)
        most = np.minimum(self._most_spend[:, places], daily_caps)
        # A total cap is shared out first to what each day spends now, and then to the raises.
        kept, wanted = np.minimum(spend, most), np.zeros(spend.shape)
        for part in (kept, most - kept):
            left = np.maximum(total_caps - wanted.sum(axis=0), 0)
            wanted += part * np.minimum(left, total := part.sum(axis=0)) / np.maximum(total, 1e-100)
        is_changed = is_throttled(self.market)[places] & ~np.isclose(wanted, spend, 1e-9, 0)
        extra[:, places] = np.where(is_changed, wanted - spend, 0)
        return extra

    def unseen_budget(self, new: Columns, places: np.ndarray) -> np.ndarray:
        """Return the part of each buyer's budget raise whose effect the log cannot show.

        The buyers are those of the ``new`` columns.
        """
        is_hidden = (self.is_throttled | self.stops_early)[places]
        followed = np.where(self.is_throttled[places], MODEST_RAISE * (1 + 1e-9), 1 + 1e-9)
        by_day, in_total = (
            np.subtract(caps, followed * old, np.zeros(old.shape), where=is_reached & is_hidden)
            for is_reached, _, old, caps in self._old_and_new(new, places)
        )
        return np.asarray(np.maximum(by_day.clip(0).sum(axis=0), in_total))
