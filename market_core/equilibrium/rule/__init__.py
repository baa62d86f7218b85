"""The auction's rule: who wins what, who pays what, and which bids are near a tie.

A row goes to its ``n_winners`` highest bids, and each winner pays its own bid. The row's *price* is
the lowest of those bids. An auction with several slots is a few such rows, its ``Tiers``. The
solver, the certificate, the Hessian and the corrections take their rows, prices and near ties from
here.
"""

from market_core.equilibrium.rule.close_pairs import close_pairs
from market_core.equilibrium.rule.ranking import (
    Leaders,
    lowest_winning_bids,
    top_two,
    value_won,
    winning_bids,
)
from market_core.equilibrium.rule.reach import seated_and_contenders, within_reach
from market_core.equilibrium.rule.thresholds import Thresholds, by_buyer
from market_core.equilibrium.rule.tiers import Tiers

__all__ = [
    "Leaders",
    "Thresholds",
    "Tiers",
    "by_buyer",
    "close_pairs",
    "lowest_winning_bids",
    "seated_and_contenders",
    "top_two",
    "value_won",
    "winning_bids",
    "within_reach",
]
