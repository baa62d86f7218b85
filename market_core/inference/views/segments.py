"""Revenue, price, spend and value in each segment of the traffic.

Budgets span the segments, so there is one equilibrium, and a draw of it is shared out. A buyer
keeps its reweighted wins where they are. What it gains or sheds on top is where its near ties are,
and more so where its rivals have moved less.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from market_core.common.errors import InputError
from market_core.inference.curvature.near_ties import NearTies, bandwidth
from market_core.inference.default.guards import plausible_estimates
from market_core.inference.default.reweighted import Reweighted
from market_core.inference.default.unseen import size_of_a_win
from market_core.inference.intervals.estimates import Estimates
from market_core.inference.large.losses import narrowest_losses
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import THIN_WINS, Observed
from market_core.inference.views.levels import Levels

QUANTITIES = ("spend", "value", "revenue", "mean_price")
MOST_BIAS = 2  # a factor; beyond it a buyer wins next to nothing, and its unseen win says more
MOST_CELLS = 100_000_000  # draws × levels × buyers
TIES_FOR_A_SHARE = 10  # a buyer with fewer near ties is taken to have them where its wins are


@dataclass(frozen=True, eq=False)
class Segments:
    observed: Observed
    whole: Estimates  # the same figures for the whole log
    levels: Levels
    draws: Reweighted
    logged: np.ndarray  # (value, auctions, squared payments) × levels × bidders
    values: np.ndarray  # draws × levels × bidders, at the log's multipliers
    sold: np.ndarray  # draws × levels

    @classmethod
    def of(cls, resamples: Resamples, by: str) -> "Segments":
        observed, sampler = resamples.observed, resamples.sampler
        levels = Levels.of(observed.equilibrium.market, by)
        n_levels, n = len(levels.names), observed.spend.size
        if sampler.n_draws > (most := MOST_CELLS // (n_levels * n)):
            raise InputError(
                f"With {n_levels} levels and {observed.n_buyers:,} buyers, n_resamples can be at "
                f"most {most:,} for the segments to fit in memory."
            )
        draws, codes = resamples.reweighted, observed.tiers.repeated(levels.codes)
        paid = draws.by_unit(_in_levels(observed.payments, codes, n_levels))
        won = draws.by_unit(
            _in_levels(observed.equilibrium.state.sales.allocation, codes, n_levels)
        )
        is_buyer = observed.bidders.with_floor(np.ones(observed.n_buyers), 0)
        both = sparse.hstack(
            [paid, won @ sparse.kron(sparse.eye_array(n_levels), is_buyer[:, None])]
        )
        both = both.tocsr()
        sums = draws.map(lambda weights: (weights @ both).astype(np.float32))
        copies = draws.shocks.scheme.units.copies
        logged = np.reshape(
            [paid.sum(0), won.sum(0), (1 / copies) @ paid.power(2)], (3, n_levels, n)
        )
        values = sums[:, :-n_levels].reshape(-1, n_levels, n)
        logged[0] /= observed.multipliers
        values /= observed.multipliers
        return cls(observed, resamples.levels, levels, draws, logged, values, sums[:, -n_levels:])

    def __iter__(self) -> Iterator[Estimates]:
        return (self._segment(level) for level in range(len(self.levels.names)))

    @cached_property
    def _edges(self) -> list[Any]:
        """For each level, the density of ties between each two bidders."""
        observed, sales = self.observed, self.observed.equilibrium.state.sales
        width, codes = bandwidth(observed), observed.tiers.repeated(self.levels.codes)
        found = []
        for level in range(len(self.levels.names)):
            part = sales.part.rows(np.flatnonzero(codes == level))
            near = NearTies.in_part(part, observed.multipliers, width, observed.n_buyers)
            laplacian = near.laplacian(observed)
            found.append(sparse.diags_array(laplacian.diagonal()) - laplacian)
        return found

    @cached_property
    def _all_edges(self) -> Any:
        return sum(self._edges)

    @cached_property
    def _totals(self) -> tuple[np.ndarray, np.ndarray]:
        """Draws × bidders: the value of its reweighted wins, and the push of its rivals."""
        return self.values.sum(axis=1, dtype=float), self.draws.moves @ self._all_edges

    def _value_draws(self, level: int) -> np.ndarray:
        observed, (kept, push), edges = self.observed, self._totals, self._edges[level]
        own = np.divide(
            self.values[:, level], kept, np.full_like(kept, self._traffic[level]), where=kept > 0
        )
        density = self._all_edges.sum(axis=0)
        of_ties = edges.sum(axis=0) / np.where(density > 0, density, 1)
        n_ties = observed.effective_wins * density / observed.scale * bandwidth(observed)
        trust = n_ties / (n_ties + TIES_FOR_A_SHARE)
        rest = (trust * of_ties + (1 - trust) * own) * (self.draws.value - kept)
        pushed = trust * (self.draws.moves @ edges - of_ties * push) / observed.multipliers
        return np.asarray(np.clip(self.values[:, level] + rest - pushed, 0, self.draws.value))

    @cached_property
    def _traffic(self) -> np.ndarray:
        wins = self.logged[1].sum(axis=1)
        return np.asarray(wins / (wins.sum() or 1))

    def _segment(self, level: int) -> Estimates:
        observed, buyers = self.observed, self.observed.bidders.without_floor
        logged, wins, squares = self.logged[:, level]
        value, sold = self._value_draws(level), self.sold[:, level].astype(float)
        floors = slice(observed.n_buyers, None)
        if (unsold := logged[floors].sum()) > 0:
            more_unsold = (value[:, floors] - self.values[:, level, floors]).sum(axis=1)
            sold -= more_unsold * wins[floors].sum() / unsold
        paid = logged * observed.multipliers
        estimate = _rows_of(
            buyers(paid[None]), buyers(logged[None]), buyers(wins).sum(keepdims=True)
        )[0]
        plain = _rows_of(buyers(value * self.draws.multipliers), buyers(value), sold)
        rng = self.draws.sampler.stream(100 + level)
        unseen = buyers(
            size_of_a_win(observed, narrowest_losses(observed))
            * rng.standard_exponential(value.shape)
        )
        more = np.hstack([unseen, unseen / buyers(observed.multipliers), np.zeros((len(plain), 2))])
        more[:, -2] = unseen @ buyers(observed.spend) / (observed.equilibrium.revenue or 1)
        sets = [plain, plain * self._biases[0], plain * self._biases[1] + more]
        names, owners = observed.equilibrium.market.buyers, np.arange(observed.n_buyers)
        rows = pd.DataFrame(
            {
                "quantity": np.repeat(QUANTITIES, [len(names), len(names), 1, 1]),
                "buyer": [*names, *names, "", ""],
                "segment": self.levels.names[level],
            }
        )
        evidence = np.minimum(
            np.divide(paid**2, squares, np.zeros_like(paid), where=squares > 0), wins
        )
        is_thin = buyers(evidence) < THIN_WINS
        is_thin = np.r_[is_thin, is_thin, [buyers(evidence).sum() < THIN_WINS] * 2]
        buyer_of_row, flags = np.r_[owners, owners, -1, -1], np.where(is_thin, "thin", "")
        segment = plausible_estimates(observed, rows, estimate, sets, buyer_of_row, flags)
        return segment if estimate[-1] > 0 else segment.only(np.arange(len(rows) - 1))  # no price

    def share_of_buyers(self, level: int) -> np.ndarray:
        """The share of each bidder's spend that falls in this level, as far as the log shows."""
        return np.asarray((self.logged[1, level] + self._traffic[level]) / (self.observed.wins + 1))

    @cached_property
    def _biases(self) -> np.ndarray:
        """The factors by which the whole market's guards lower and raise each row's centre."""
        quantity, rule = self.whole.rows.quantity, self.whole.percentile_rule
        columns = np.concatenate(
            [np.flatnonzero(quantity == name) for name in ("spend", "value", "revenue", "revenue")]
        )
        centre = np.median(self.whole.draws[:, columns], axis=0)
        centres = [np.median(values[:, columns], axis=0) for values in rule.plausible]
        factors = np.divide(centres, centre, np.ones((len(centres), centre.size)), where=centre > 0)
        return np.array([factors.min(axis=0), factors.max(axis=0)]).clip(0, MOST_BIAS)


def segment_table(
    segments: Iterable[Estimates], confidence_level: float, flag_of: Mapping[str, str]
) -> pd.DataFrame:
    """By quantity and buyer, and then by segment."""
    table = pd.concat([own.flagged(flag_of).intervals(confidence_level) for own in segments])
    order = np.lexsort((pd.factorize(table.buyer)[0], pd.factorize(table.quantity)[0]))
    columns = [*table.columns.drop("segment"), "segment"]
    return table.iloc[order][columns].reset_index(drop=True)


def _in_levels(by_row: Any, codes: np.ndarray, n_levels: int) -> Any:
    """A block of columns for each level."""
    n_rows, n = by_row.shape
    columns = by_row.indices + n * np.repeat(codes, np.diff(by_row.indptr))
    return sparse.csr_array((by_row.data, columns, by_row.indptr), (n_rows, n * n_levels))


def _rows_of(spend: np.ndarray, value: np.ndarray, sold: np.ndarray) -> np.ndarray:
    revenue = spend.sum(axis=1)
    price = np.divide(revenue, sold, np.zeros_like(revenue), where=sold > 0)
    return np.column_stack([spend, value, revenue, price])
