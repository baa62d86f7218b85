"""Populations with known truth: multipliers are chosen first, and budgets follow from them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.platforms import RULES, Platform
from market_core.market import derive
from market_core.market.model import Model
from market_core.studies.population import Population, designed

POOL = 400_000
BURST, DAY = 10, 100  # auctions
Values = Callable[[np.random.Generator, int], np.ndarray]


def uniform(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.random((POOL, n))


def exponential(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.standard_exponential((POOL, n))


def correlated(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.lognormal(0, 0.6, (POOL, 1)) * rng.lognormal(0, 0.35, (POOL, n))


def sparse_bids(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.lognormal(0, 0.5, (POOL, n)) * (rng.random((POOL, n)) < 0.15)


def heavy_tailed(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.lognormal(0, 1.25, (POOL, n))


def grid(rng: np.random.Generator, n: int) -> np.ndarray:
    return np.ceil(10 * rng.standard_exponential((POOL, n))) / 10


def _multipliers(rng: np.random.Generator, n: int) -> tuple[np.ndarray, np.ndarray]:
    """A quarter unpaced with ample budgets, the rest clearly paced."""
    multipliers, ample = rng.uniform(0.6, 0.8, n), np.ones(n)
    multipliers[: n // 4], ample[: n // 4] = 1, rng.uniform(1.6, 2.5, n // 4)
    return multipliers, ample


def regular(values: Values, n: int, model: Model, rng: np.random.Generator) -> Population:
    multipliers, ample = _multipliers(rng, n)
    if values is uniform:  # under bounded values a much lower multiplier wins almost nothing
        multipliers = np.sqrt(multipliers)
    if values is grid:  # bids of different advertisers then tie
        multipliers = np.round(multipliers, 1)
    return designed(values(rng, n), multipliers, ample if model.has_pacing else 1.0, model)


def near_the_edge(values: Values, rng: np.random.Generator) -> Population:
    multipliers, ample = _multipliers(rng, 8)
    multipliers[2:6], multipliers[6:] = rng.uniform(0.97, 0.99, 4), rng.uniform(0.8, 0.9, 2)
    return designed(values(rng, 8), multipliers, ample)


def degenerate(values: Values, n_degenerate: int, rng: np.random.Generator) -> Population:
    multipliers, ample = _multipliers(rng, 8)
    multipliers = np.sqrt(multipliers)
    multipliers[-n_degenerate:] = ample[-n_degenerate:] = 1
    return designed(values(rng, 8), multipliers, ample)


def thin(by_low_bids: bool, n_auctions: int, rng: np.random.Generator) -> Population:
    """Six advertisers expect 0.3 to 5 wins in a log; one of them is unpaced."""
    multipliers, ample = _multipliers(rng, 8)
    values = exponential(rng, 14)
    prices = (values[:, :8] * multipliers).max(axis=1)
    small = np.append(rng.uniform(0.2, 0.7, 5), 1)
    for column, wins in enumerate([0.3, 1, 2, 3, 5, 2]):
        own = values[:, 8 + column]
        if by_low_bids:
            own /= small[column] * np.quantile(own / prices, 1 - wins / n_auctions)
        else:  # a niche advertiser seldom bids, and then often wins
            own *= 4 / small[column]
            own *= rng.random(POOL) < wins / n_auctions / np.mean(own * small[column] > prices)
    return designed(values, np.append(multipliers, small), np.append(ample, [1] * 5 + [8]))


def low_bidders(n_paced: int, n_unpaced: int, rng: np.random.Generator) -> Population:
    """Many advertisers bid too low for more than 0.3 to 5 wins in 1,000 auctions."""
    multipliers, ample = _multipliers(rng, 8)
    large, bids = exponential(rng, 8), exponential(rng, n_paced + n_unpaced)
    prices = (large * multipliers).max(axis=1)
    for own in bids.T:
        own /= np.quantile(own / prices, 1 - 0.3 * (5 / 0.3) ** rng.random() / 1000)
    small = np.append(rng.uniform(0.2, 0.7, n_paced), np.ones(n_unpaced))
    values = np.hstack([large, bids / small])
    return designed(values, np.append(multipliers, small), np.append(ample, 1 + (small == 1)))


def crowd(values: Values, n_degenerate: int, n_paced: int, rng: np.random.Generator) -> Population:
    """The degenerate advertisers spend exactly their budgets unpaced."""
    bids = values(rng, n_degenerate + n_paced)
    return designed(bids, np.append(np.ones(n_degenerate), rng.uniform(0.5, 0.8, n_paced)))


def hundred_thin(rng: np.random.Generator) -> Population:
    """A hundred niche advertisers, who expect 0.5 to 5 wins in 1,000 auctions."""
    multipliers, ample = _multipliers(rng, 8)
    small, rates = rng.uniform(0.2, 0.7, 100), rng.uniform(0.5, 5, 100) / 1000
    niche = 4 * exponential(rng, 100) / small * (rng.random((POOL, 100)) < 1.6 * rates)
    values = np.hstack([exponential(rng, 8), niche])
    return designed(values, np.append(multipliers, small), np.append(ample, np.ones(100)))


def with_targets(rng: np.random.Generator) -> Population:
    """Half of the advertisers have return targets: two are held by them, and two by budgets."""
    multipliers, ample = _multipliers(rng, 8)
    targets = np.array([4, 0.8, 2, 3, 1, 1, 1, 1])
    values = exponential(rng, 8) * targets
    return designed(values, multipliers / targets, ample, return_targets=targets)


def bursts(model: Model, rng: np.random.Generator) -> Population:
    """A user brings about ten auctions of nearly the same values."""
    multipliers, ample = _multipliers(rng, 8)
    users = np.sort(rng.integers(POOL // BURST, size=POOL))
    values = exponential(rng, 8)[users] * rng.lognormal(0, 0.25, (POOL, 8))
    return designed(values, multipliers, ample if model.has_pacing else 1.0, model, users)


def days(rng: np.random.Generator) -> Population:
    """A day has a level of its own, and so has each advertiser on that day."""
    multipliers, ample = _multipliers(rng, 8)
    day = np.arange(POOL) // DAY
    levels = rng.lognormal(0, 0.1, (POOL // DAY, 1)) * rng.lognormal(0, 0.15, (POOL // DAY, 8))
    return designed(exponential(rng, 8) * levels[day], multipliers, ample, clusters=day)


def long_tail(n_campaigns: int, rng: np.random.Generator) -> Population:
    platform = Platform.of(n_campaigns, RULES["first price"], rng)
    spend = platform.spend(platform.pool, platform.multipliers)
    pool, wins = platform.market(platform.pool), spend > 0
    # One that wins nothing even in the pool has no budget that would give it its multiplier.
    return Population(
        derive(pool, columns=wins), Model.FPPE, platform.multipliers[wins], spend[wins]
    )


@dataclass(frozen=True)
class Design:
    name: str
    kind: str
    n_units: int
    build: Callable[[np.random.Generator], Population]
    share_of_markets: float = 1.0  # less for those that would take hours
    share_of_draws: float = 1.0


_REGULAR = {
    "uniform": (uniform, 8, 1000),
    "correlated": (correlated, 8, 2000),
    "sparse": (sparse_bids, 20, 3000),
    "heavy-tailed": (heavy_tailed, 8, 3000),
    "grid": (grid, 8, 1000),
    "large": (exponential, 12, 20_000),
    "large grid": (grid, 8, 20_000),
}
_MODELS: dict[str, Model] = {"FPPE": Model.FPPE, "Fisher": Model.LFM}

DESIGNS = [
    *(
        Design(f"{name}, {title}", "regular", n_units, partial(regular, values, n, model))
        for title, model in _MODELS.items()
        for name, (values, n, n_units) in _REGULAR.items()
    ),
    Design("return targets", "regular", 1000, with_targets),
    Design("near 1, uniform", "near the edge", 1000, partial(near_the_edge, uniform)),
    Design("near 1, exponential", "near the edge", 1000, partial(near_the_edge, exponential)),
    Design("near 1, large", "near the edge", 20_000, partial(near_the_edge, exponential)),
    Design("3 of 8 degenerate", "degenerate", 1000, partial(degenerate, uniform, 3)),
    Design("all degenerate, uniform", "degenerate", 1000, partial(degenerate, uniform, 8)),
    Design("all degenerate, exponential", "degenerate", 1000, partial(degenerate, exponential, 8)),
    Design("all degenerate, large", "degenerate", 20_000, partial(degenerate, exponential, 8)),
    Design("all degenerate, large grid", "degenerate", 20_000, partial(degenerate, grid, 8)),
    Design("thin by low bids", "thin", 1000, partial(thin, True, 1000)),
    Design("thin by seldom bidding", "thin", 1000, partial(thin, False, 1000)),
    Design("thin, large", "thin", 10_000, partial(thin, True, 10_000)),
    Design("a hundred thin", "thin", 1000, hundred_thin),
    Design("20 low bidders, paced", "thin", 1000, partial(low_bidders, 20, 0)),
    Design("20 low bidders, unpaced", "thin", 1000, partial(low_bidders, 0, 20)),
    Design("all thin, FPPE", "thin", 150, partial(crowd, exponential, 0, 50)),
    Design("all thin, heavy-tailed", "thin", 150, partial(crowd, heavy_tailed, 0, 20)),
    Design("all thin and degenerate", "thin", 100, partial(crowd, exponential, 20, 0)),
    Design("all thin, half degenerate", "thin", 150, partial(crowd, exponential, 15, 15)),
    Design("all thin, Fisher", "thin", 120, partial(regular, uniform, 30, Model.LFM)),
    Design("bursts, FPPE", "bursts", 300, partial(bursts, Model.FPPE)),
    Design("bursts, Fisher", "bursts", 300, partial(bursts, Model.LFM)),
    *(Design(f"{n_days} days", "days", n_days, days) for n_days in (7, 14, 30, 100)),
    Design("long tail, 100 × 2,000", "long tail", 2000, partial(long_tail, 100)),
    Design("long tail, 300 × 20,000", "long tail", 20_000, partial(long_tail, 300), 0.25),
    Design("long tail, 2,000 × 100,000", "long tail", 100_000, partial(long_tail, 2000), 0.1, 0.5),
]
