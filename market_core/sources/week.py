"""A made-up week of a long-tail platform, as an analyst's log would have it."""

from itertools import product

import numpy as np
import pandas as pd

from market_core.market import TIME, Market, derive
from market_core.sources.synthetic import simulate

BRANDS = (
    "Northwind Outfitters", "Blue Harbour Travel", "Copperleaf Home", "Fernhill Pet Supply",
    "Granite Peak Tools", "Juniper Skincare", "Kestrel Bikes", "Lantern Books", "Marigold Foods",
    "Nimbus Mobile", "Orchard Lane Kids", "Pinecrest Insurance", "Quayside Hotels",
    "Redwood Fitness", "Saltmarsh Coffee", "Tidewater Bank", "Upland Motors", "Willow Garden",
)  # fmt: skip
AUDIENCES = (
    "Prospecting Lookalike 1pct", "Prospecting Lookalike 5pct", "Prospecting Broad",
    "Retargeting Cart 7d", "Retargeting Visitors 30d", "Brand Awareness", "Catalogue Sales",
    "App Installs", "Loyalty Members", "Holiday Offers", "Clearance", "Video Views",
)  # fmt: skip
COUNTRIES = ("US", "CA", "GB", "IE", "AU", "NZ", "DE", "FR", "NL", "SE")
DEVICES = {"phone": 0.6, "desktop": 0.3, "tablet": 0.1}
PLACEMENTS = ("sidebar", "feed", "search")  # from the cheapest auctions to the dearest
FIRST_DAY, TARGET, TARGETED_SHARE = "2026-10-05", 1.25, 0.2


def sample_week(n_campaigns: int = 300, n_auctions: int = 50_000, seed: int = 0) -> Market:
    rng = np.random.default_rng(seed)
    market = simulate("long-tail", n_campaigns, n_auctions, unpaced_share=0.4, rng=rng)
    names = [
        f"{brand} | 2026 Q4 | {rest} | {land}"
        for brand, rest, land in product(BRANDS, AUDIENCES, COUNTRIES)
    ]
    hours = 1.5 - np.cos(np.arange(7 * 24) * 2 * np.pi / 24)  # quiet at night
    seconds = 3600 * (
        rng.choice(hours.size, n_auctions, p=hours / hours.sum()) + rng.random(n_auctions)
    )
    worth = np.log(market.values.max(axis=1).toarray()) + rng.normal(size=n_auctions)
    attributes = {
        TIME: pd.Timestamp(FIRST_DAY) + pd.to_timedelta(np.sort(seconds).astype(int), "s"),
        "device": rng.choice(list(DEVICES), n_auctions, p=list(DEVICES.values())),
        "placement": pd.qcut(worth, len(PLACEMENTS), PLACEMENTS).astype(str),
    }
    return derive(
        market,
        buyers=rng.choice(names, n_campaigns, replace=False),
        budgets=market.budgets.round(2).clip(0.01),
        attributes=pd.DataFrame(attributes),
        return_targets=np.where(rng.random(n_campaigns) < TARGETED_SHARE, TARGET, 1),
        currency="$",
    )
