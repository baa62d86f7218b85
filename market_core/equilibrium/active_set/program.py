"""The convex program behind both models, and its exact minimiser."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from market_core.common.errors import SolverError
from market_core.equilibrium.active_set.descent import descend, drift
from market_core.equilibrium.active_set.even_shares import BALANCED
from market_core.equilibrium.active_set.forest import OUTBID, Forest, plant, utilities
from market_core.equilibrium.active_set.screening import highest_bidders, margin_for, screen
from market_core.equilibrium.active_set.ties import share_evenly, tied_bids
from market_core.equilibrium.bidders import bids_with_floor
from market_core.equilibrium.bids import NOBODY, Bids
from market_core.equilibrium.columns import Columns
from market_core.equilibrium.rule import Tiers, value_won
from market_core.market import Market, targets_or_ones
from market_core.market.model import Model
from market_core.market.scores import mean_scores, scored_values

# Finite stand-ins for infinity keep one code path: the solver only ever compares ratios.
NO_CAP, NO_LIMIT = 1e100, 1e200

SUBSAMPLE_RATIO = 8
MOST_ROUNDS = 60
NOT_CONVERGED = "The solver did not converge. Check the data for values or budgets of absurd size."


class Limits(NamedTuple):
    """Each bidder's budget and the cap on its multiplier. A floor price has no budget limit."""

    budgets: np.ndarray
    caps: np.ndarray

    @classmethod
    def of(cls, market: Any, model: Model, columns: Columns) -> "Limits":
        """The budgets and caps of a market's columns.

        In a first-price auction a buyer's return on spend is 1 / multiplier, so a return target
        caps the multiplier at 1 / target.
        """
        caps = 1 / targets_or_ones(market) if model.has_pacing else np.full(market.n_buyers, NO_CAP)
        caps = columns.buyers.with_floor(caps, 1.0)[columns.owners] * columns.headroom_of_columns
        budgets = columns.budgets * scores_of_columns(market, columns)
        return cls(np.minimum(budgets, NO_LIMIT), caps)


def scores_of_columns(market: Any, columns: Columns) -> np.ndarray:
    """The mean quality score of each column's buyer, by which the program scales its money."""
    return np.asarray(columns.buyers.with_floor(mean_scores(market), 1.0)[columns.owners])


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise Σ_τ weight_τ max_i β_i v_τi + linear · β − Σ_i budget_i log β_i, β ≤ caps.

    In a row with several winners, the sum of their bids stands for the maximum.
    """

    bids: Bids
    weights: np.ndarray
    budgets: np.ndarray
    caps: np.ndarray
    linear: np.ndarray

    @property
    def limits(self) -> Limits:
        return Limits(self.budgets, self.caps)

    @property
    def is_limited(self) -> np.ndarray:
        return self.budgets < NO_LIMIT

    def total_values(self) -> np.ndarray:
        return np.asarray(self.weights @ self.bids.matrix())

    def objective(self, multipliers: np.ndarray) -> float:
        """The objective's value at these multipliers, up to a constant.

        Buyers with no budget limit stay at their caps, so their log terms are left out.
        """
        limited = self.is_limited
        revenue = value_won(self.bids, multipliers, self.weights) @ multipliers
        logs = self.budgets[limited] @ np.log(multipliers[limited])
        # The linear term is measured from 1, so a huge coefficient at that cap cannot swamp others.
        return float(revenue + self.linear @ (multipliers - 1) - logs)


def program_for(market: Market, model: Model, columns: Columns | None = None) -> Program:
    """Build the convex program whose minimiser is this market's equilibrium multipliers."""
    columns, tiers = columns or Columns.of(market), Tiers.of(market.slots)
    floor = market.floor
    if floor is not None and market.quality_scores is not None:
        floor = floor * np.median(mean_scores(market))  # good enough for a first guess
    bids = columns.relabelled(bids_with_floor(scored_values(market), floor), market.day_of_row)
    bids, limits = tiers.bids(bids, columns.bidders), Limits.of(market, model, columns)
    return Program(bids, tiers.weights(market.supply), *limits, np.zeros(bids.n_buyers))


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved program, with its multipliers. The allocation is built only when it is asked for."""

    program: Program
    forest: Forest
    contenders: np.ndarray
    # If given, only the ties that can affect these buyers are shared by the rule, which is faster.
    # Revenue and these buyers' figures are the same either way.
    buyers_of_interest: slice | None = None

    @property
    def multipliers(self) -> np.ndarray:
        return self.forest.multipliers

    @property
    def won(self) -> np.ndarray:
        """The value that each buyer wins, plus its coefficient in the program's linear term."""
        return self._shared_ties[1]

    @cached_property
    def _shared_ties(self) -> tuple[np.ndarray, np.ndarray]:
        """The tied bids and each buyer's value won, after ties are shared as evenly as possible."""
        ties = tied_bids(self.forest, self.contenders, self.program.weights)
        won = utilities(self.forest)
        chosen: Any = slice(None)
        if self.buyers_of_interest is not None:
            chosen = _linked_to(self.buyers_of_interest, ties, won.size)
        share_evenly(self.forest, shared := ties[chosen], self.program.weights, won, BALANCED)
        ties[chosen] = shared
        return ties, won

    def allocation(self) -> Any:
        """Each buyer's share of each row."""
        ties, owners = self._shared_ties[0], self.forest.holdings["owner"]
        is_whole = owners != NOBODY
        tied, seats = np.nonzero(owners[ties["auction"]] == ties["buyer"][:, None])
        is_whole[ties["auction"][tied], seats] = False
        whole, ties = np.nonzero(is_whole)[0], ties[ties["amount"] > 0]
        shares = ties["amount"] / self.program.weights[ties["auction"]]
        cells = np.append(whole, ties["auction"]), np.append(owners[is_whole], ties["buyer"])
        return sparse.csr_array(
            (np.append(np.ones(whole.size), np.minimum(shares, 1)), cells),
            shape=(len(owners), self.multipliers.size),
        )


def _linked_to(buyers: slice, ties: np.ndarray, n_buyers: int) -> np.ndarray:
    """Mark the tied bids that a chain of shared auctions links to any of these buyers."""
    bidders, follows = ties["buyer"], np.flatnonzero(np.diff(ties["auction"]) == 0)
    pairs = bidders[follows], bidders[follows + 1]
    links = sparse.csr_array((np.ones(follows.size), pairs), (n_buyers, n_buyers))
    groups = connected_components(links, directed=False)[1]
    return np.isin(groups[bidders], groups[buyers])


def minimise(program: Program, guess: np.ndarray | None = None) -> Solution:
    """Solve the program exactly, starting from the multipliers in ``guess`` if they are given.

    Each round solves on a shortlist of bids. The rounds end when no other bid beats its price.
    """
    bids, weights = program.bids, program.weights
    reference = _guess(program) if guess is None else np.array(guess)
    forest = plant(highest_bidders(bids, reference), program.budgets, program.caps)
    wanted = shortlist_length(bids)
    for round_number in range(MOST_ROUNDS):
        margin = margin_for(bids, reference, wanted)
        shortlist = screen(bids, weights, forest.holdings, reference, margin)
        gaps = shortlist.contenders["gap"]
        if round_number and gaps.min(initial=0) >= -2 * OUTBID:
            return Solution(program, forest, shortlist.contenders)
        converged, in_play = descend(forest, shortlist, weights, program.linear, round_number == 0)
        if not converged:
            break
        if drift(forest.multipliers, reference) < margin:
            return Solution(program, forest, in_play)
        reference, wanted = forest.multipliers.copy(), wanted * 1.5
    raise SolverError(NOT_CONVERGED)


def shortlist_length(bids: Bids) -> float:
    """How many bids a shortlist should aim to hold.

    Sampling noise moves about √(auctions × buyers) auctions from one buyer to another.
    """
    return 30 * np.sqrt(bids.n_rows * bids.n_buyers) + 20 * bids.n_buyers


def _guess(program: Program) -> np.ndarray:
    """Starting multipliers: from equal shares in a small log, or else from solving a subsample."""
    bids = program.bids
    if bids.n_rows <= max(1500, 40 * bids.n_buyers):
        fair_share = program.total_values() / bids.n_buyers + np.maximum(program.linear, 0)
        return program.budgets / np.maximum(fair_share, program.budgets / program.caps)
    # Random rows, because logs are often sorted; the guess does not show in the answer.
    rows = np.flatnonzero(np.random.default_rng(0).random(bids.n_rows) < 1 / SUBSAMPLE_RATIO)
    subsample = replace(
        program, bids=bids.rows(rows), weights=program.weights[rows] * SUBSAMPLE_RATIO
    )
    return minimise(subsample).multipliers
