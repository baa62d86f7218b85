"""Simulated markets with a chosen share of unpaced advertisers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from scipy import special

from market_core.common.errors import (
    InputError,
    Seed,
    generator,
    require_between,
    require_choice,
    require_count,
)
from market_core.equilibrium.solve import solve
from market_core.market import Market
from market_core.sources.ipinyou import ClickModel, shipped_click_model
from market_core.sources.long_tail import POOL_AUCTIONS, LongTail
from market_core.sources.platform import Run, build_platform, logged_market

# Under a `Law`, auctions are independent and alike. The platform's auctions differ by day and hour.
Law = Literal["uniform", "exponential", "truncated-normal", "ipinyou", "long-tail"]
AnyLaw = Literal[Law, "platform"]
ValueLaw = Callable[[np.random.Generator, int], Any]  # an array or a sparse matrix

MOST_BUYERS, MOST_VALUES = 5_000, 200_000_000
POOL_VALUES = 1_000_000
MOST_HALVINGS = 12
PLATFORM_DAYS = 7


def _truncated_normal(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Draw from a standard normal distribution that is conditioned on being positive."""
    return np.asarray(special.ndtri(rng.uniform(0.5, 1, shape)))


IID_LAWS: dict[str, Callable[[np.random.Generator, tuple[int, int]], np.ndarray]] = {
    "uniform": np.random.Generator.random,
    "exponential": np.random.Generator.standard_exponential,
    "truncated-normal": _truncated_normal,
}


@dataclass(frozen=True, eq=False)
class Simulator:
    """Draws logs for a fixed set of advertisers.

    A large ``pool`` of auctions stands for all their traffic, and each log's budgets are scaled
    from it.
    """

    draw_values: ValueLaw
    pool: Market

    def draw(self, n_auctions: int, rng: np.random.Generator) -> Market:
        budgets = self.pool.budgets * (n_auctions / self.pool.n_auctions)
        values = self.draw_values(rng, n_auctions)
        if isinstance(values, np.ndarray):
            values.flags.writeable = False  # spares the market a copy
        return Market(values, budgets, self.pool.buyers)


def simulator(
    law: Law,
    n_buyers: int,
    unpaced_share: float,
    rng: np.random.Generator,
    *,
    click_model: ClickModel | None = None,
    pool_size: int | None = None,
) -> Simulator:
    require_choice("law", law, get_args(Law))
    require_count("n_buyers", n_buyers, 1)
    require_between("unpaced_share", unpaced_share, 0, 1, closed=True)
    if n_buyers > MOST_BUYERS:
        raise InputError(f"At most {MOST_BUYERS:,} advertisers can be simulated; got {n_buyers:,}.")
    if not isinstance(click_model, ClickModel | None):
        raise InputError("click_model must come from fit_click_model or load_click_model.")
    if click_model is not None and law != "ipinyou":
        raise InputError(
            f"A click model can be used only with the law 'ipinyou', not with {law!r}."
        )
    draw_values: ValueLaw
    n_unpaced = int(unpaced_share * n_buyers + 1e-9)
    buyers = tuple(f"A{number + 1:0{len(str(n_buyers))}}" for number in range(n_buyers))
    if law == "long-tail":
        return _long_tail(LongTail.of(n_buyers, n_unpaced, rng), buyers, pool_size, rng)
    if law == "ipinyou":
        clicks = (click_model or shipped_click_model()).value_law(n_buyers, rng)
        draw_values, buyers = clicks, clicks.buyers
    else:

        def draw_values(rng: np.random.Generator, n_auctions: int) -> np.ndarray:
            return IID_LAWS[law](rng, (n_auctions, n_buyers))

    values = draw_values(rng, pool_size or max(POOL_VALUES // n_buyers, 10 * n_buyers))
    budgets = _budgets(values, n_unpaced, rng)
    return Simulator(draw_values, Market(values, budgets, buyers))


def _long_tail(
    platform: LongTail, buyers: tuple[str, ...], pool_size: int | None, rng: np.random.Generator
) -> Simulator:
    pool, n_buyers = platform.traffic(rng, pool_size or POOL_AUCTIONS), len(buyers)
    budgets = platform.budgets(pool.by_campaign(pool.first_prices(platform.multipliers), n_buyers))
    return Simulator(
        lambda rng, n_auctions: platform.traffic(rng, n_auctions).matrix(n_buyers),
        Market(pool.matrix(n_buyers), budgets, buyers),
    )


def _budgets(values: np.ndarray, n_unpaced: int, rng: np.random.Generator) -> np.ndarray:
    """Choose budgets under which ``n_unpaced`` advertisers are unpaced and the others are paced.

    A paced advertiser starts with 20 to 70% of what it would spend if nobody were paced. If that
    does not pace it, its budget is cut to half of its spend.
    """
    n_buyers, prices = values.shape[1], values.max(axis=1)
    free_spend = np.bincount(values.argmax(axis=1), prices, n_buyers)
    least = prices.sum() / n_buyers / 20
    budgets = np.maximum(free_spend, least) * rng.uniform(0.2, 0.7, n_buyers)
    # Those who never have the highest value are the hardest to pace, so they go first.
    unpaced = np.argsort(free_spend > 0, kind="stable")[:n_unpaced]
    budgets[unpaced] = np.inf
    for _ in range(MOST_HALVINGS):
        equilibrium = solve(Market(values, budgets))
        too_rich = np.isfinite(budgets) & ~equilibrium.paced & (equilibrium.spend > 0)
        if not too_rich.any():
            break
        budgets[too_rich] = equilibrium.spend[too_rich] / 2
    ample = np.maximum(equilibrium.spend, least) * rng.uniform(1.5, 2.5, n_buyers)
    return np.where(np.isinf(budgets), ample, budgets)


def run_platform(
    n_buyers: int,
    n_auctions: int,
    n_days: int | None,
    unpaced_share: float,
    click_model: ClickModel | None,
    rng: Seed,
    **rules: Any,
) -> Run:
    """The run of the simulated platform that `simulate` reports for these arguments."""
    require_count("n_buyers", n_buyers, 1)
    if click_model is not None:
        raise InputError(
            "A click model can be used only with the law 'ipinyou', not with 'platform'."
        )
    random, n_days = generator(rng), PLATFORM_DAYS if n_days is None else n_days
    platform = build_platform(
        n_buyers, n_auctions, n_days, unpaced_share=unpaced_share, rng=random, **rules
    )
    return platform.run(platform.draw_traffic(random))


def simulate(
    law: AnyLaw = "uniform",
    n_buyers: int = 8,
    n_auctions: int = 1000,
    *,
    unpaced_share: float = 0.3,
    click_model: ClickModel | None = None,
    n_days: int | None = None,
    throttled_share: float = 0.0,
    quality_spread: float = 0.0,
    rng: Seed = None,
) -> Market:
    """Simulate a market: a log of auctions, with budgets for its advertisers.

    Parameters
    ----------
    law : {"uniform", "exponential", "truncated-normal", "ipinyou", "long-tail", "platform"}
        How the values are drawn. The first three draw each value independently from that
        distribution. "ipinyou" draws them from a click model. "long-tail" has a few large
        advertisers and many small ones. "platform" is a week of an ad platform whose budgets are
        paced by feedback. Its market has times, devices, a floor, daily and lifetime budgets, and
        the spend that was delivered.
    n_buyers : int
        The number of advertisers.
    n_auctions : int
        The number of auctions in the whole log, however many days it has.
    unpaced_share : float
        The share of advertisers who are unpaced in the long run.
    click_model : ClickModel, optional
        For "ipinyou", the click model to use in place of the one that comes with Pacebound.
    n_days : int, optional
        For "platform", the number of days, which is 7 by default. In the second week, campaigns
        start and stop, and some budgets and bids change.
    throttled_share : float
        For "platform", the share of campaigns that are paced by skipping auctions.
    quality_spread : float
        For "platform", the standard deviation of the campaigns' log quality scores, such as 0.3.
        Above 0, bids are ranked by bid × quality score.
    rng : int or Generator, optional
        The random seed. The same seed gives the same market.

    Returns
    -------
    Market
        The simulated log and its budgets, ready for `solve`.


    Examples
    --------
    >>> mc.simulate("ipinyou", 10, 2000, rng=0)
    Market(2,000 auctions, 10 buyers)
    >>> mc.simulate("platform", 10, 2000, n_days=14, rng=0).daily_budgets.shape
    (14, 10)
    """
    require_choice("law", law, get_args(AnyLaw))
    rules = {"throttled_share": throttled_share, "quality_spread": quality_spread}
    if law == "platform":
        run = run_platform(n_buyers, n_auctions, n_days, unpaced_share, click_model, rng, **rules)
        return logged_market(run)
    if any(rules.values()):
        raise InputError(
            "Throttling and quality scores can be simulated only with the law 'platform', not "
            f"{law!r}."
        )
    if n_days is not None:
        raise InputError(
            f"A number of days can be given only with the law 'platform'. The law {law!r} has no "
            "days."
        )
    require_count("n_buyers", n_buyers, 1)
    require_count("n_auctions", n_auctions, 1)
    if n_buyers * n_auctions > MOST_VALUES:
        raise InputError(
            f"{n_auctions:,} auctions by {n_buyers:,} advertisers is more than the "
            f"{MOST_VALUES:,} values that can be simulated. Ask for fewer."
        )
    random = generator(rng)
    advertisers = simulator(law, n_buyers, unpaced_share, random, click_model=click_model)
    return advertisers.draw(n_auctions, random)
