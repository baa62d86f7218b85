"""Finds the changes whose direction is known from theory, whatever the traffic.

The equilibrium has the highest multipliers at which nobody overspends. After a budget is raised,
the floor is raised or a rival bids more, the old multipliers still keep every buyer within its
budget, so no multiplier falls (Conitzer and others, "Pacing Equilibrium in First Price Auction
Markets", 2022).
"""

from functools import partial

import numpy as np

from market_core.equilibrium.bidders import Bidders
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.passes.partitioned import AnyMarket
from market_core.equilibrium.passes.parts import Part
from market_core.market import Market, targets_or_ones
from market_core.market.scores import highest_bid_wins
from market_core.scenarios.scenario import Scenario

HIGHER_FLOOR = (
    "A higher floor cannot raise revenue in this model. Paced advertisers already spend their "
    "whole budget, and the others already bid as much as they may. If your bidders shade, which "
    "means bidding less than they could in order to pay less, a floor may earn more than this "
    "shows."
)

Signs = dict[tuple[str, str], int]  # by quantity and buyer: 1 cannot fall, -1 cannot rise


def floor_moves(market: AnyMarket, scenario: Scenario) -> set[int]:
    """Return the directions in which a scenario moves floor prices: 1 for up and -1 for down.

    The set holds both if the floor rises in some auctions and falls in others.
    """
    if scenario.floor is None:
        return set()
    floor = np.asarray(scenario.floor, float)
    if isinstance(market, Market):
        return _directions(0 if market.floor is None else market.floor, floor)
    step = partial(_floor_moves_in, Bidders.of(market), floor)
    return market.parts.fold("Reading the floors", step, lambda found: set().union(*found))


def _floor_moves_in(bidders: Bidders, floor: np.ndarray, part: Part) -> set[int]:
    """Return the directions in which the floor moves in one part of a partitioned log."""
    old = bidders.floor_of(part.bids)
    return _directions(
        0 if old is None else np.where(np.isclose(old, floor, 1e-12, 0), floor, old), floor
    )


def known_signs(before: AnyMarket, scenario: Scenario, after: AnyMarket, floor: set[int]) -> Signs:
    """Return the direction in which theory says that each quantity must move under a scenario.

    The result maps (quantity, buyer) to 1 if the quantity cannot fall, and to -1 if it cannot rise.
    A missing entry or 0 means that it can move either way. ``floor`` is the result of
    `floor_moves`.
    """
    old_columns, new_columns = Columns.of(before), Columns.of(after)
    has_days = old_columns.has_days or new_columns.has_days
    has_other_rules = before.slots != after.slots or scenario.quality_scores or scenario.score_scale
    if has_other_rules or (
        has_days and not _has_comparable_daily_caps(scenario, old_columns, new_columns, before)
    ):
        return {}
    stays = np.array([buyer not in scenario.remove for buyer in before.buyers])
    old_budgets = before.budgets[stays]
    rescaled = {buyer: scale for buyer, scale in scenario.value_scale.items() if scale != 1}
    demand = _directions(old_budgets, after.budgets) | _directions(
        1, np.array([*rescaled.values()])
    )
    demand |= _directions(targets_or_ones(after), targets_or_ones(before)[stays])
    if has_days:
        demand |= _directions(old_columns.caps[:, stays], new_columns.caps)
    demand |= {-1} if scenario.remove else set()
    # Directions that conflict add up to 0.
    # more traffic lowers multipliers as less budget does, but it raises revenue
    traffic = _directions(1, scenario.traffic_scale)
    revenue = sum(demand | traffic | {-move for move in floor})
    pacing = sum(demand | floor | {-move for move in traffic})
    if not highest_bid_wins(before):  # a low bid with a high score can displace a higher bid
        revenue = 0
    if has_days or before.throttled:  # a mean multiplier may then move either way
        return {("revenue", ""): revenue}
    signs = {("revenue", ""): revenue, ("multiplier_sum", ""): 0 if rescaled else pacing}
    for buyer, old, new in zip(after.buyers, old_budgets, after.budgets, strict=True):
        if buyer not in rescaled:
            signs["multiplier", buyer] = pacing
            signs["utility", buyer] = -pacing if old == new else 0  # budget ÷ multiplier
    return signs


def _has_comparable_daily_caps(
    scenario: Scenario, old: Columns, new: Columns, before: AnyMarket
) -> bool:
    """Whether the theorem on the direction of changes applies to two markets with daily budgets.

    The same buyers must have daily budgets on both sides, and no buyer may have both daily budgets
    and a total cap. A buyer with both moves money between its days, so one day's prices may fall
    when a budget rises.
    """
    stays = np.isin(before.buyers, scenario.remove, invert=True)
    is_alike = np.array_equal(old.has_daily_caps[stays], new.has_daily_caps)
    return is_alike and not (old.has_both_caps.any() or new.has_both_caps.any())


def _directions(old: np.ndarray | float, new: np.ndarray | float) -> set[int]:
    """Return a set that holds 1 if any entry rises from ``old`` to ``new``, and -1 if any falls."""
    return {sign for sign, moved in ((1, new > old), (-1, new < old)) if np.any(moved)}
