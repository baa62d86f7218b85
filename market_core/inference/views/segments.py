"""Revenue, price, spend and value in each segment of the traffic.

Budgets span the segments, so each resample has one equilibrium, which is then divided among the
segments. A buyer's reweighted wins stay in the segments where the log has them. Any further value
that the buyer gains or loses goes to the segments in which its bids nearly tie. The buyer gains
more in the segments where its rivals have raised their bids less.

A *level* is one value of the attribute that splits the auctions, so each level is one segment.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.equilibrium.passes.partitioned import in_memory
from market_core.inference.curvature.near_ties import NearTies, bandwidth
from market_core.inference.default.corrections import plausible_estimates
from market_core.inference.default.reweighted import by_unit
from market_core.inference.default.small_counts import PseudoWins
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.large.shocks import shocks_of_every_unit
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import THIN_WINS, Observed
from market_core.inference.resampling.sums import WeightedSums
from market_core.inference.views.days import with_daily_caps
from market_core.inference.views.levels import Levels

QUANTITIES = ("spend", "value", "revenue", "mean_price")
# The largest factor by which a correction may raise a figure. A buyer who would need more wins
# almost nothing, and its pseudo-win describes the uncertainty better.
MOST_BIAS = 2
MOST_CELLS = 100_000_000  # draws × the pairs of a level and a column that wins in it
# With this many near ties, a buyer's near ties and its wins count equally in placing its gains.
TIES_FOR_A_SHARE = 10


@dataclass(frozen=True, eq=False)
class Segments:
    """The resamples of a log, split by an attribute. Iterating gives each segment's estimates."""

    resamples: Resamples
    levels: Levels
    are_budget_days: bool  # the levels are the days of the market's daily budgets
    logged: np.ndarray  # (value, auctions, squared payments) × levels × columns
    cells: np.ndarray  # level × n + column, wherever that column wins something in that level
    values: np.ndarray  # draws × cells, at the log's multipliers
    sold: np.ndarray  # draws × levels

    @classmethod
    def of(cls, resamples: Resamples, by: str) -> "Segments":
        """Sum the wins in each level of the attribute ``by``, in the log and in every resample."""
        observed, market = resamples.observed, resamples.observed.equilibrium.market
        are_budget_days = by == "day" and market.daily is not None
        levels = Levels.of_budget_days(market) if are_budget_days else Levels.of(market, by)
        _require_several_clusters(observed, levels, by)
        n_levels, n = len(levels.names), observed.spend.size
        codes = observed.tiers.repeated(levels.codes)
        payments = sparse.csr_array(observed.equilibrium.state.payments * observed.scores)
        payments = _in_levels(payments, codes, n_levels)
        cells = np.unique(payments.indices)
        if resamples.sampler.n_draws > (most := MOST_CELLS // max(cells.size, 1)):
            raise InputError(
                f"With {n_levels} segments and {observed.n_buyers:,} buyers, n_resamples can be at "
                f"most {most:,} for the segments to fit in memory."
            )
        draws, allocation = resamples.reweighted, observed.equilibrium.state.sales.allocation
        paid = by_unit(observed, payments)
        won = by_unit(observed, _in_levels(allocation, codes, n_levels))
        is_buyer = observed.bidders.with_floor(np.ones(observed.n_columns), 0)
        sold = won @ sparse.kron(sparse.eye_array(n_levels), is_buyer[:, None])
        both = WeightedSums(sparse.hstack([paid[:, cells], sold]))
        sums = draws.map(lambda weights: both(weights).astype(np.float32))
        copies = shocks_of_every_unit(observed).scheme.units.copies
        logged = np.reshape(
            [paid.sum(0), won.sum(0), (1 / copies) @ paid.power(2)], (3, n_levels, n)
        )
        values = sums[:, :-n_levels]
        logged[0] /= observed.multipliers
        values /= observed.multipliers[cells % n]
        return cls(resamples, levels, are_budget_days, logged, cells, values, sums[:, -n_levels:])

    @property
    def observed(self) -> Observed:
        return self.resamples.observed

    def __iter__(self) -> Iterator[Estimates]:
        for level in range(len(self.levels.names)):
            segment = self._segment(level)
            if self.are_budget_days:
                segment = with_daily_caps(segment, self.resamples.corrected, level)
            yield segment

    def present(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The buyers who have rows in a level, and the columns that can win there, floors last."""
        columns = self.observed.columns
        if not self.are_budget_days:
            return np.arange(columns.last.size), np.arange(columns.owners.size)
        buyers = np.flatnonzero(columns.caps[level] > 0)
        floors = np.arange(self.observed.n_columns, columns.owners.size)
        return buyers, np.append(columns.of_day[level, buyers], floors)

    def by_buyer(self, present: np.ndarray) -> np.ndarray:
        """Sum figures for the columns that can win in a level by buyer, leaving out the floors."""
        columns = self.observed.columns
        summed = present if self.are_budget_days else columns.sum(present)
        return summed[..., : summed.shape[-1] - columns.buyers.n_floors]

    def _kept(self, level: int, present: np.ndarray) -> np.ndarray:
        """The value that each column wins in a level if no auction changes hands, in each draw."""
        n = self.observed.spend.size
        first, end = np.searchsorted(self.cells, [level * n, (level + 1) * n])
        kept = np.zeros((len(self.values), present.size), np.float32)
        kept[:, np.searchsorted(present, self.cells[first:end] % n)] = self.values[:, first:end]
        return kept

    @cached_property
    def _edges(self) -> list[Any]:
        """For each level, the density of ties between each two columns."""
        observed, sales = self.observed, self.observed.equilibrium.state.sales
        width, codes = bandwidth(observed), observed.tiers.repeated(self.levels.codes)
        found = []
        for level in range(len(self.levels.names)):
            part = sales.part.rows(np.flatnonzero(codes == level))
            near = NearTies.in_part(part, observed.multipliers, width, observed.n_columns)
            laplacian = near.laplacian(observed)
            found.append(sparse.csr_array(sparse.diags_array(laplacian.diagonal()) - laplacian))
        return found

    @cached_property
    def _all_edges(self) -> Any:
        return sum(self._edges)

    @cached_property
    def _totals(self) -> tuple[np.ndarray, np.ndarray]:
        """Two arrays of draws × columns, each summed over all the levels.

        The first is the value that a column wins if no auction changes hands. The second is the
        spend that the changes in its rivals' multipliers take from it.
        """
        kept = np.zeros((len(self.values), self.observed.spend.size))
        for level in range(len(self.levels.names)):
            present = self.present(level)[1]
            kept[:, present] += self._kept(level, present)
        return kept, self.resamples.reweighted.moves @ self._all_edges

    def _value_draws(self, level: int, present: np.ndarray, kept_here: np.ndarray) -> np.ndarray:
        """The value that each column wins in a level once all multipliers adjust, in each draw."""
        observed = self.observed
        draws = self.resamples.reweighted
        edges = self._edges[level][:, present]
        kept, push, value = (own[:, present] for own in (*self._totals, draws.value))
        own = np.divide(kept_here, kept, np.full_like(kept, self._traffic[level]), where=kept > 0)
        density = self._all_edges.sum(axis=0)
        of_ties = edges.sum(axis=0) / np.where(density > 0, density, 1)[present]
        n_ties = (observed.effective_wins * density / observed.scale * bandwidth(observed))[present]
        trust = n_ties / (n_ties + TIES_FOR_A_SHARE)
        rest = (trust * of_ties + (1 - trust) * own) * (value - kept)
        pushed = trust * (draws.moves @ edges - of_ties * push) / observed.multipliers[present]
        return np.asarray(np.clip(kept_here + rest - pushed, 0, value))

    @cached_property
    def _traffic(self) -> np.ndarray:
        """Each level's share of all the auctions won."""
        wins = self.logged[1].sum(axis=1)
        return np.asarray(wins / (wins.sum() or 1))

    @cached_property
    def _pseudo_wins(self) -> PseudoWins:
        return self.resamples.pseudo_wins()

    def _segment(self, level: int) -> Estimates:
        """The estimates and intervals of spend, value, revenue and mean price in one level."""
        observed, at, summed = self.observed, self.observed.equilibrium, self.by_buyer
        buyers, present = self.present(level)
        (logged, wins, squares), kept = self.logged[:, level, present], self._kept(level, present)
        value, sold = self._value_draws(level, present, kept), self.sold[:, level].astype(float)
        floors = present >= observed.n_columns
        if (unsold := logged[floors].sum()) > 0:
            sold -= (value - kept)[:, floors].sum(axis=1) * wins[floors].sum() / unsold
        scores = observed.scores[present]
        logged, value, squares = logged / scores, value / scores, squares / scores**2
        paid, wins = summed(logged * observed.multipliers[present]), summed(wins)
        estimate = _rows_of(paid[None], summed(logged[None]), wins.sum(keepdims=True))[0]
        spend = value * self.resamples.reweighted.multipliers[:, present]
        plain = _rows_of(summed(spend), summed(value), sold)
        of_spend, of_value = self._pseudo_wins.spend[:, buyers], self._pseudo_wins.value[:, buyers]
        more = np.hstack([of_spend, of_value, np.zeros((len(plain), 2))])
        more[:, -2] = of_spend @ at.spend[buyers] / (at.revenue or 1)
        low, high = self._biases[:, np.r_[buyers, observed.n_buyers + buyers, -2, -1]]
        names = [at.market.buyers[buyer] for buyer in buyers]
        rows = pd.DataFrame(
            {
                "quantity": np.repeat(QUANTITIES, [len(names), len(names), 1, 1]),
                "buyer": [*names, *names, "", ""],
                "segment": self.levels.names[level],
            }
        )
        squares = summed(squares)
        evidence = np.minimum(
            np.divide(paid**2, squares, np.zeros_like(paid), where=squares > 0), wins
        )
        is_thin = np.r_[evidence, evidence, [evidence.sum()] * 2] < THIN_WINS
        sets, flags = [plain, plain * low, plain * high + more], np.where(is_thin, "thin", "")
        segment = plausible_estimates(
            observed, rows, estimate, sets, np.r_[buyers, buyers, -1, -1], flags
        )
        return segment if estimate[-1] > 0 else segment.only(np.arange(len(rows) - 1))  # no price

    def share_of_columns(self, level: int) -> np.ndarray:
        """The share of each column's wins that falls in this level, counting one more win there."""
        return np.asarray((self.logged[1, level] + 1) / (self.observed.wins + 1))

    @cached_property
    def _biases(self) -> np.ndarray:
        """The factors by which the corrections lower and raise each figure of the whole market.

        They are ratios of medians. The same factors are applied to that figure in every segment.
        """
        whole, names = self.resamples.levels, ("spend", "value", "revenue", "revenue")
        rows = np.concatenate([np.flatnonzero(whole.rows.quantity == name) for name in names])
        centre = np.median(whole.draws[:, rows], axis=0)
        centres = [np.median(own[:, rows], axis=0) for own in whole.percentile_rule.plausible]
        factors = np.divide(centres, centre, np.ones((len(centres), centre.size)), where=centre > 0)
        return np.array([factors.min(axis=0), factors.max(axis=0)]).clip(0, MOST_BIAS)


def _require_several_clusters(observed: Observed, levels: Levels, by: str) -> None:
    """Refuse a split in which the typical segment lies within a single cluster.

    A resample gives a whole cluster one weight, so it cannot show the noise within a cluster.
    """
    if (clusters := in_memory(observed.equilibrium.market).clusters) is None:
        return
    if pd.Series(clusters).groupby(levels.codes).nunique().median() < 2:
        raise InputError(
            f"There are no intervals by {by}, because each {by} is a single cluster, and one "
            "cluster cannot show its own noise. Read the log without clusters or with finer ones, "
            "or split it by something else."
        )


def require_one_at_a_time(simultaneous: bool) -> None:
    if simultaneous:
        raise InputError("Segments have no simultaneous intervals. Ask for one or the other.")


def segment_table(
    segments: Iterable[Estimates], confidence_level: float, flag_of: Mapping[str, str]
) -> pd.DataFrame:
    """Join the segments' intervals in one table, ordered by quantity, buyer and then segment."""
    table = pd.concat([own.flagged(flag_of).intervals(confidence_level) for own in segments])
    order = np.lexsort((pd.factorize(table.buyer)[0], pd.factorize(table.quantity)[0]))
    columns = [*table.columns.drop("segment"), "segment"]
    return table.iloc[order][columns].reset_index(drop=True)


def _in_levels(by_row: Any, codes: np.ndarray, n_levels: int) -> Any:
    """Widen a sparse matrix to one block of columns for each level, with each row in its block."""
    n_rows, n = by_row.shape
    columns = by_row.indices + n * np.repeat(codes, np.diff(by_row.indptr))
    return sparse.csr_array((by_row.data, columns, by_row.indptr), (n_rows, n * n_levels))


def _rows_of(spend: np.ndarray, value: np.ndarray, sold: np.ndarray) -> np.ndarray:
    """Put each buyer's spend and value, the revenue and the mean price side by side."""
    revenue = spend.sum(axis=1)
    price = np.divide(revenue, sold, np.zeros_like(revenue), where=sold > 0)
    return np.column_stack([spend, value, revenue, price])
