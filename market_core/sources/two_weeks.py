"""Two weeks of the simulated platform, with readable names, as the dashboard's sample."""

from dataclasses import replace

import numpy as np

from market_core.market import Market, derive
from market_core.sources.platform import build_platform, logged_market
from market_core.sources.week import AUDIENCES, BRANDS

N_CAMPAIGNS, AUCTIONS_PER_DAY, N_DAYS = 60, 2_500, 14


def sample_platform(seed: int = 0) -> Market:
    """Two weeks of a small platform, with daily budgets and the spend that its pacer delivered.

    Each account is a made-up brand, and each of its campaigns is named for an audience.

    Parameters
    ----------
    seed : int
        The random seed. The same seed gives the same market.

    Returns
    -------
    Market
        The platform's log, with its budgets, accounts and real spend.
    """
    rng = np.random.default_rng(seed)
    platform = build_platform(N_CAMPAIGNS, AUCTIONS_PER_DAY * N_DAYS, N_DAYS, rng=rng)
    unused_audiences = [list(rng.permutation(AUDIENCES)) for _ in BRANDS]
    names = tuple(
        f"{BRANDS[account]} | {unused_audiences[account].pop()}"
        for account in platform.campaigns.accounts
    )
    platform = replace(platform, campaigns=replace(platform.campaigns, names=names))
    market = logged_market(platform.run(platform.draw_traffic(rng)))
    brands = [name.partition(" | ")[0] for name in market.buyers]
    return derive(market, accounts=brands, actuals=market.actuals)
