"""What really happened on the platform, as far as the files say."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from market_core.common.errors import counted
from market_core.market.amounts import MOST_SLOTS, frozen, slots_text

# Ties, deals and late bids are exceptions on any platform. Beyond this share they are a rule.
RULE_SHARE = 0.1
_NONE = frozen(np.zeros(MOST_SLOTS))


class AuctionRules(NamedTuple):
    """Counts from a log's won and paid columns, which show what kind of auction was run.

    They can be added up over the parts of a log. The last four fields have a number for each rank,
    of the winners or of the bids.
    """

    n_sold: int = 0
    n_with_known_bids: int = 0  # of those sold
    n_highest_lost: int = 0
    n_priced: int = 0  # top wins with a price, and a lower bid or floor to tell it from
    n_second_price: int = 0
    n_winners: np.ndarray = _NONE
    n_bidders: np.ndarray = _NONE  # at or above the floor, in auctions that were sold
    paid: np.ndarray = _NONE
    paid_bids: np.ndarray = _NONE  # the bids behind ``paid``

    @property
    def n_slots(self) -> int:
        """The number of slots that the log shows: the ranks that win in over a tenth of sales."""
        return max(1, int(np.sum(self.n_winners > RULE_SHARE * self.n_sold)))

    def better_slots(self, slots: tuple[float, ...]) -> tuple[float, ...] | None:
        """Estimate each slot's share of the clicks, if the log shows more slots than ``slots``.

        At first price, that share is what a rank pays divided by what it bids. The result is None
        if there are no more slots, or if the payments cannot tell.
        """
        paid, bids = self.paid[: self.n_slots], self.paid_bids[: self.n_slots]
        if self.n_slots <= len(slots) or not paid.all() or self._is_second_price:
            return None
        shares = np.minimum.accumulate(paid / bids / (paid[0] / bids[0]))
        return tuple(float(f"{share:.2g}") for share in shares)

    @property
    def _is_second_price(self) -> bool:
        return 2 * self.n_second_price > self.n_priced

    def other_auction(self, slots: tuple[float, ...]) -> list[str]:
        """Return a warning for each sign that the log's auctions are not those of the model.

        The signs are second prices, and more or fewer winners than there are ``slots``.
        """
        signs, n_slots = [], len(slots)
        if self._is_second_price:
            signs.append(
                f"Winners pay the runner-up's bid in {self.n_second_price / self.n_priced:.0%} of "
                "contested auctions. That suggests second price auctions, but Pacebound models "
                "first price auctions."
            )
        if self.n_slots > n_slots:
            shares = self.better_slots(slots)
            offer = f": the payments suggest {slots_text(shares)}" if shares else ""
            signs.append(
                f"{self.n_winners[n_slots] / self.n_sold:.0%} of auctions have "
                f"{'several' if n_slots == 1 else f'more than {n_slots}'} winners, and the model "
                f"has {counted(n_slots, 'slot')}. Give the slots, as each one's share of the top "
                f"slot's clicks{offer}. If each slot is an auction of its own, add the slot to the "
                "auction column instead."
            )
        elif self.n_winners[n_slots - 1] < RULE_SHARE * self.n_bidders[n_slots - 1]:
            signs.append(
                f"The model has {n_slots} slots, but auctions with that many bids seldom have that "
                "many winners. Give fewer slots."
            )
        return signs

    def other_ranking(self, has_scores: bool) -> list[str]:
        """Return a warning, in a list, if the bid that should rank first often loses."""
        if self.n_highest_lost <= RULE_SHARE * self.n_with_known_bids:
            return []
        share = f"{self.n_highest_lost / self.n_with_known_bids:.0%} of auctions"
        if has_scores:
            return [f"The bid that should rank first loses {share}. Check the quality scores."]
        return [
            f"The highest bid loses {share}, as happens with quality scores or private deals. If "
            "bids are ranked by bid × score, add the scores to the log as a column "
            "(quality_score_column)."
        ]


@dataclass(frozen=True, eq=False)
class Actuals:
    """What the buyers really spent and bid. NaN stands for a figure that is not known.

    Attributes
    ----------
    spend : ndarray or None
        What each buyer really spent on the log's auctions.
    multipliers : ndarray or None
        Each buyer's real pacing multiplier, as a mean over the log.
    rules : AuctionRules
        Counts of who won and what was paid, which show what kind of auction was run.
    daily_spend : ndarray or None
        Days by buyers, for the days of the market's daily budgets. None unless the market has
        daily budgets, and the files give spend day by day.
    skipped : ndarray or None
        The share of its auctions that each buyer skipped for lack of budget. It has a row for each
        of those days, or one row in a market without daily budgets.
    """

    spend: np.ndarray | None = None
    multipliers: np.ndarray | None = None
    rules: AuctionRules = field(default_factory=AuctionRules)
    daily_spend: np.ndarray | None = None
    skipped: np.ndarray | None = None
