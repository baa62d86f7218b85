"""Draws for a large market, at a cost that hardly grows with the log."""

from functools import partial

import numpy as np
from scipy import sparse

from market_core.equilibrium.active_set.program import NO_LIMIT, Limits, Program
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.equilibrium.bids import as_bids, top_two
from market_core.equilibrium.passes.awards import Sales
from market_core.equilibrium.passes.parts import Part
from market_core.inference.curvature.near_ties import SMOOTH_WINS, NearTies, bandwidth
from market_core.inference.large.losses import Losses
from market_core.inference.large.responses import piecewise, quadratic
from market_core.inference.large.shocks import SplitShocks
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler

SMOOTH_TIES = 10 * SMOOTH_WINS  # slivers of this many tied auctions are not lumpy
SHOCK = 2  # after MULTIPLIERS and SPEND


class LocalModel:
    """A draw is a shock to each buyer's spend, and the market's response to it.

    Buyers with few wins are re-solved exactly, on the few auctions within their reach.
    """

    def __init__(self, observed: Observed, losses: Losses) -> None:
        near = NearTies.within(observed, bandwidth(observed))
        self.is_piecewise = not near.is_smooth(observed)
        self._observed, self._laplacian = observed, near.laplacian(observed)
        self._is_small = observed.wins < SMOOTH_WINS
        if self.is_piecewise:
            self._is_small &= losses.n_top < SMOOTH_TIES
        self._rows = _corner_rows(observed, losses, self._is_small)
        self._shocks = SplitShocks(observed, self._rows)

    def __call__(self, limits: Limits, sampler: Sampler) -> np.ndarray:
        """Draws × 2 × buyers, as from a ``Resolver``."""
        observed, small = self._observed, np.flatnonzero(self._is_small)
        corner = self._corner(limits) if self._rows.keys.size else None

        def statistic(weights: np.ndarray) -> np.ndarray:
            parts = np.zeros((len(weights), 3, observed.spend.size))
            parts[:, SHOCK] = self._shocks.from_weights(weights)
            if corner:
                parts[:, :SHOCK, small] = corner(self._shocks.row_weights(weights))[:, :, :-1]
            return parts

        respond, n_phases = (piecewise, 2) if self.is_piecewise else (quadratic, 1)
        parts = sampler.phase(0, n_phases).map(self._shocks.scheme, statistic)
        shocks = parts[:, SHOCK] + self._shocks.rest(sampler)
        answers = respond(observed, self._laplacian, limits, shocks, sampler.phase(1, 2))
        if corner:
            moves = np.log(answers[:, MULTIPLIERS] / observed.multipliers)
            answers[:, :, small] = self._follow_rivals(limits, moves, parts[:, :SHOCK, small])
        return answers

    def _corner(self, limits: Limits) -> Resolver:
        small = self._is_small
        corner = Program(
            self._rows.bids,
            self._rows.weights,
            np.append(limits.budgets[small], NO_LIMIT),
            np.append(limits.caps[small], 1.0),
            np.zeros(small.sum() + 1),
        )
        return Resolver(corner, np.append(self._observed.multipliers[small], 1.0))

    def _follow_rivals(self, limits: Limits, moves: np.ndarray, own: np.ndarray) -> np.ndarray:
        """When larger rivals bid more, a paced buyer follows them and an unpaced one wins less."""
        small = self._is_small
        pressure = moves[:, ~small] @ -self._laplacian[np.ix_(~small, small)]
        stiffness = np.diag(self._laplacian)[small] + self._observed.spend[small]
        caps, is_paced = limits.caps[small], own[:, MULTIPLIERS] < limits.caps[small]
        followed = own[:, MULTIPLIERS] * np.exp(
            pressure / np.where(stiffness > 0, stiffness, np.inf)
        )
        spend = np.clip(own[:, SPEND] - np.where(is_paced, 0, pressure), 0, limits.budgets[small])
        return np.stack([np.where(is_paced, np.minimum(followed, caps), caps), spend], axis=1)


def _corner_rows(observed: Observed, losses: Losses, is_small: np.ndarray) -> Part:
    """The auctions that small buyers win or narrowly lose."""
    if not is_small.any():
        return Part.of(as_bids(sparse.csr_array((0, 1))), np.zeros(0))
    lost = np.unique(losses.keys[is_small][np.isfinite(losses.gaps[is_small])])
    step = partial(_corner_of_part, observed.multipliers, is_small, lost)
    rows = observed.sales.fold("Collecting small advertisers' auctions", step, Part.joined)
    return rows.rows(np.argsort(rows.keys))


def _corner_of_part(
    multipliers: np.ndarray, is_small: np.ndarray, lost: np.ndarray, sales: Sales
) -> Part:
    """All larger buyers become a single one with fixed bids."""
    is_near = np.isin(sales.part.keys, lost) | (sales.allocation @ is_small.astype(float) > 0)
    rows = sales.part.rows(np.flatnonzero(is_near))
    rivals = top_two(rows.bids, np.where(is_small, 0, multipliers)).price
    columns = rows.bids.matrix()[:, np.flatnonzero(is_small)], rivals[:, None]
    bids = sparse.hstack([sparse.csr_array(part) for part in columns], format="csr")
    return rows._replace(bids=as_bids(bids))
