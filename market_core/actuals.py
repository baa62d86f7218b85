"""What really happened on the platform, as far as the files say."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

# Ties, deals and late bids are exceptions on any platform. Beyond this share they are a rule.
RULE_SHARE = 0.1


class AuctionRules(NamedTuple):
    """Counts from the log's won and paid columns. They add up over its parts."""

    n_sold: int = 0
    n_with_several_winners: int = 0
    n_with_known_bids: int = 0  # of those sold
    n_highest_lost: int = 0
    n_priced: int = 0  # wins with a price, and a lower bid or floor to tell it from
    n_second_price: int = 0

    @property
    def other_auction(self) -> list[str]:
        """Signs that the auction is not one slot at first price."""
        signs = []
        if 2 * self.n_second_price > self.n_priced:
            signs.append(
                f"Winners pay the runner-up's bid in {self.n_second_price / self.n_priced:.0%} of "
                "contested auctions: this is second price, and the model is of first price."
            )
        if self.n_with_several_winners > RULE_SHARE * self.n_sold:
            signs.append(
                f"{self.n_with_several_winners / self.n_sold:.0%} of auctions have several "
                "winners, and the model has one. If each slot is an auction of its own, add the "
                "slot to the auction column."
            )
        return signs

    @property
    def other_ranking(self) -> list[str]:
        if self.n_highest_lost <= RULE_SHARE * self.n_with_known_bids:
            return []
        return [
            f"The highest bid loses {self.n_highest_lost / self.n_with_known_bids:.0%} of "
            "auctions, as with quality scores or deals. Give the bids as they were ranked."
        ]


@dataclass(frozen=True, eq=False)
class Actuals:
    """``spend`` and ``multipliers`` have a number a buyer, or NaN where it is not known."""

    spend: np.ndarray | None = None
    multipliers: np.ndarray | None = None
    rules: AuctionRules = field(default_factory=AuctionRules)
