"""The spend on one day's auctions under other traffic, budgets and bids.

Each change can be written as new limits on the same auctions. More traffic is the same as smaller
budgets, with all money scaled back up, and higher values are the same as a higher cap on the pacing
multiplier. So a day is solved once, and each change starts from that solution.

With a quality score for each bid, or with scores and a floor price, an exact solve is slow. The
changes are then made in a stand-in: the ordinary market that has the same equilibrium as the day.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.program import NO_LIMIT, minimise
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.inference.throttling import solve_changed
from market_core.market import Market, derive
from market_core.scenarios.edits import Edit

SPENT = 1 - 1e-9  # the share of a budget from which the rest is only rounding


class Setting(NamedTuple):
    """The conditions under which a day is solved. Arrays have an entry for each of its buyers."""

    traffic: float  # a factor on the number of auctions
    budgets: np.ndarray
    value_scales: np.ndarray
    return_targets: np.ndarray


@dataclass(frozen=True, eq=False)
class PacedDay:
    """A day on which every budget is kept by lowering bids.

    It holds the day's equilibrium with all of its buyers, and with only those who stay.
    """

    whole: Equilibrium
    staying: Equilibrium
    stays: np.ndarray

    def spend(self, counts: np.ndarray, settings: list[tuple[bool, Setting]]) -> np.ndarray:
        """Settings by buyers: the spend in a sample that has these counts of the day's rows.

        A sample is scaled up to the whole day. Each setting comes with whether all of the day's
        buyers take part, or only those who stay.
        """
        found = np.zeros((len(settings), self.stays.size))
        for has_all in (True, False):
            state = (self.whole if has_all else self.staying).state
            buyers, bidders, program = self.stays | has_all, state.bidders, state.program
            weights = state.tiers.weights(counts * state.market.n_auctions / counts.sum())
            rows = np.flatnonzero(weights)
            bids = program.bids if rows.size == weights.size else program.bids.rows(rows)
            program, guess = replace(program, bids=bids, weights=weights[rows]), state.multipliers
            for place, (is_for_all, setting) in enumerate(settings):
                if is_for_all != has_all:
                    continue
                budgets = bidders.with_floor(setting.budgets[buyers] / setting.traffic, np.inf)
                budgets = np.minimum(budgets * state.scores, NO_LIMIT)
                caps = (setting.value_scales / setting.return_targets)[buyers]
                caps = bidders.with_floor(caps, 1.0)
                solution = minimise(replace(program, budgets=budgets, caps=caps), guess)
                guess, spend = solution.multipliers, solution.multipliers * solution.won
                spend = state.in_money(np.where(spend > SPENT * budgets, budgets, spend))
                found[place, buyers] = bidders.without_floor(spend) * setting.traffic
        return found

    def stand_in_error(self, setting: Setting, modelled: np.ndarray) -> np.ndarray:
        """The exact spend of the buyers who stay, less what `spend` gave for the same setting."""
        if self.staying.state.scored is None:
            return np.zeros(modelled.size)
        return np.asarray(_edited(self.whole, self.stays, setting, 1.0) - modelled)


@dataclass(frozen=True, eq=False)
class ThrottledDay:
    """A day on which some budgets are kept by skipping auctions, so that a change alters bids.

    Skipped auctions take a market far from its stand-in, so only half-samples are solved there.
    """

    whole: Equilibrium
    market: Market  # the day's own market, or its stand-in
    scores: np.ndarray  # for each buyer: its money in ``market`` over its real money
    stays: np.ndarray

    @classmethod
    def of(cls, at: Equilibrium, stays: np.ndarray) -> "ThrottledDay":
        market, state = at.market, at.state
        assert isinstance(market, Market)
        if state.scored is None or len(market.slots) > 1:
            return cls(at, market, np.ones(market.n_buyers), stays)
        bids, bidders = state.program.bids, state.bidders
        scores = bidders.without_floor(state.scores)
        ordinary = derive(
            market,
            values=sparse.csr_array(bidders.without_floor(bids.matrix())),
            floor=bidders.floor_of(bids),
            budgets=market.budgets * scores,
            quality_scores=None,
        )
        return cls(at, ordinary, scores, stays)

    def spend(self, counts: np.ndarray, settings: list[tuple[bool, Setting]]) -> np.ndarray:
        """The same as `PacedDay.spend`."""
        scale: Any = 1.0
        start, share = self.whole, counts.sum() / self.market.n_auctions
        if share < 1:
            rows, scale = np.flatnonzero(counts), self.scores * share
            start = solve(derive(self.market, rows=rows, counts=counts[rows]))
        return np.array(
            [_edited(start, self.stays | has_all, setting, scale) for has_all, setting in settings]
        )

    def stand_in_error(self, setting: Setting, modelled: np.ndarray) -> np.ndarray:
        """Zeros, because the whole day is solved without a stand-in."""
        return np.zeros(modelled.size)


def _edited(start: Equilibrium, buyers: np.ndarray, setting: Setting, scale: Any) -> np.ndarray:
    """Solve an edited copy of a market, whose money is ``scale`` times the whole day's."""
    scale, found = scale / setting.traffic, np.zeros(buyers.size)
    edit = Edit(buyers, setting.value_scales, setting.budgets * scale, setting.return_targets, None)
    found[buyers] = solve_changed(start, edit.of(start.market)).spend
    return np.asarray(found / scale)


def day_model(at: Equilibrium, stays: np.ndarray) -> PacedDay | ThrottledDay:
    """Prepare a day's equilibrium for changes. ``stays`` marks who runs on the other day too."""
    if at.market.throttled:
        return ThrottledDay.of(at, stays)
    assert isinstance(at.market, Market)
    is_same = stays.all() or not stays.any()
    staying = at if is_same else solve(derive(at.market, columns=np.flatnonzero(stays)))
    return PacedDay(at, staying, stays)
