"""Markets with quality scores, and their definition in plain NumPy."""

import numpy as np
import pandas as pd
from scipy import sparse

import market_core as mc


def random_market(seed, n_rows=None):
    """Scores by buyer or by bid, with or without floors, ties, slots, counts and days."""
    rng = np.random.default_rng(seed)
    n, n_rows = rng.integers(1, 9), n_rows or rng.choice([3, 20, 200])
    values = rng.lognormal(0, 0.7, (n_rows, n)) * (rng.random((n_rows, n)) < rng.uniform(0.4, 1.2))
    scores = rng.lognormal(0, 0.5, n) * rng.lognormal(0, rng.choice([0, 0.2, 0.6]), values.shape)
    if rng.random() < 0.3:
        values, scores = np.ceil(2 * values) / 2, np.ceil(2 * scores) / 2
    counts = rng.integers(1, 50, n_rows) if rng.random() < 0.2 else np.ones(n_rows)
    budgets = counts.sum() / n * rng.lognormal(-0.5, 1, n)
    more = {"floor": [None, 0.5, rng.random(n_rows)][rng.integers(3)]}
    if rng.random() < 0.3:
        more["slots"] = [(1, 0.5), (1, 1, 0.3)][rng.integers(2)]
    if rng.random() < 0.3:
        days = pd.to_timedelta(np.arange(n_rows) * 3 // n_rows, "D")
        more["attributes"] = pd.DataFrame({"time": pd.Timestamp("2026-10-05") + days})
        more["daily_budgets"] = budgets * rng.choice([0.2, 0.4, np.inf], n)
    return mc.Market(values, budgets, counts=counts, quality_scores=scores, **more)


def require_definition(at):
    """Eligible bids win in the order of bid × score, pay themselves, and exhaust a paced budget."""
    market, clicks = at.market, at.allocation.toarray()
    values, scores = sparse.csr_array(market.values).toarray(), market.quality_scores
    scores = scores.toarray() if sparse.issparse(scores) else scores
    multipliers, days = at.multipliers, np.zeros(market.n_rows, int)
    if market.daily is not None:
        by_day = at.table(by="day").pivot(index="day", columns="buyer")
        multipliers, days = by_day.multiplier.to_numpy()[market.day_of_row], market.day_of_row
    bids = values * multipliers
    floor = np.zeros(market.n_rows) if market.floor is None else market.floor
    assert np.all(bids[clicks > 1e-8] >= (floor[:, None] * (1 - 1e-8) + 0 * bids)[clicks > 1e-8])
    for row in range(market.n_rows):
        ranked, is_sure = (
            bids[row] * np.broadcast_to(scores, bids.shape)[row],
            bids[row] > floor[row] * (1 + 1e-8),
        )
        for buyer in np.flatnonzero(bids[row]):
            # It gets no fewer clicks than by losing every tie, and no more than by winning all.
            ahead = np.sum(is_sure & (ranked > ranked[buyer] * (1 + 1e-8)))
            may_be_ahead = (bids[row] >= floor[row] * (1 - 1e-8)) & (
                ranked > ranked[buyer] * (1 - 1e-8)
            )
            slots = np.append(market.slots, np.zeros(market.n_buyers))
            assert clicks[row, buyer] <= slots[ahead] + 1e-8
            assert not is_sure[buyer] or clicks[row, buyer] >= slots[may_be_ahead.sum() - 1] - 1e-8
    paid = clicks * bids * market.supply[:, None]
    np.testing.assert_allclose(at.spend, paid.sum(axis=0), rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(at.value, market.supply @ (clicks * values), rtol=1e-7, atol=1e-9)
    is_spent = np.tile(at.spend >= market.total_caps * (1 - 1e-7), (market.n_rows, 1))
    assert np.all(at.spend <= market.total_caps * (1 + 1e-8))
    if market.daily is not None:
        daily = np.array([paid[days == day].sum(axis=0) for day in range(days.max() + 1)])
        np.testing.assert_allclose(by_day.spend, daily, rtol=1e-7, atol=1e-9)
        assert np.all(daily <= market.daily.caps * (1 + 1e-8))
        is_spent |= (daily >= market.daily.caps * (1 - 1e-7))[days]
    assert np.all(is_spent | (multipliers == 1))
