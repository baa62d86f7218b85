"""Markets as long tables in many files."""

import numpy as np

import market_core as mc
from market_core.files.export import bids_table


def long_tailed(n_auctions=24_000, **more):
    """Paced, unpaced, borderline and thin advertisers."""
    rng = np.random.default_rng(0)
    values = rng.exponential(size=(n_auctions, 7)) * (rng.random((n_auctions, 7)) < 0.7)
    budgets = np.array([1, 0.3, 0.2, 0.1, 0.05, 1, 2e-6]) * n_auctions
    names = [f"a{number}" for number in range(7)]
    budgets[5] = mc.solve(mc.Market(values, budgets, **more)).spend[5]
    return mc.Market(values, budgets, names, **more)


def budgets_of(market):
    return dict(zip(market.buyers, market.budgets, strict=True))


def write(market, folder, n_files, suffix="parquet", scattered=False):
    """``scattered`` puts each bid in a random file; else they stay in order."""
    table = bids_table(market)
    if scattered:
        table = table.sample(frac=1, random_state=0)
    folder.mkdir(exist_ok=True)
    for number, rows in enumerate(np.array_split(np.arange(len(table)), n_files)):
        path, piece = folder / f"part-{number}.{suffix}", table.iloc[rows]
        if suffix == "parquet":
            piece.to_parquet(path, index=False, row_group_size=20_000)
        else:
            piece.to_csv(path, index=False)
    return folder
