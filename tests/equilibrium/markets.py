"""Awkward markets, and the equilibrium's definition written out with no help from the library."""

import numpy as np
from scipy import sparse

import market_core as mc


def _plain(rng, t=None, n=None):
    t, n = t or rng.integers(2, 400), n or rng.integers(2, 15)
    return rng.random((t, n)), t / n * rng.uniform(0.05, 1.5, n)


def grid(rng):
    values, budgets = _plain(rng)
    steps = rng.choice([2, 3, 5, 10])
    return np.ceil(values * steps), np.ceil(budgets * steps)


def small_whole_numbers(rng):
    t, n = rng.integers(1, 7, 2)
    return rng.integers(0, 3, (t, n)).astype(float), rng.integers(1, 4, n).astype(float)


def identical_buyers(rng):
    values, budgets = _plain(rng)
    copies = rng.integers(0, 2, len(budgets))
    return values[:, copies], budgets[copies] if rng.random() < 0.5 else budgets


def one_buyer(rng):
    return _plain(rng, n=1)


def one_auction(rng):
    return _plain(rng, t=1)


def more_buyers_than_auctions(rng):
    return _plain(rng, t=rng.integers(2, 12), n=rng.integers(20, 200))


def heavy_tails(rng):
    values, budgets = _plain(rng)
    return rng.pareto(0.6, values.shape), budgets * rng.choice([1, 100, 1e4])


def values_apart_by_1e8(rng):
    values, budgets = _plain(rng) if rng.random() < 0.5 else grid(rng)
    scale = 1e8 ** rng.integers(0, 2, len(budgets))
    return values * scale, budgets * (scale if rng.random() < 0.5 else 1)


def budgets_over_four_orders(rng):
    values, budgets = _plain(rng) if rng.random() < 0.5 else grid(rng)
    return values, budgets * 10 ** rng.uniform(-3, 1, len(budgets))


def micros_or_billions(rng):
    values, budgets = grid(rng)
    unit = rng.choice([1e-6, 1e6, 1e9])
    return values * unit, budgets * unit


def unlimited_budgets(rng):
    values, budgets = _plain(rng) if rng.random() < 0.5 else grid(rng)
    return values, np.where(rng.random(len(budgets)) < 0.5, np.inf, budgets)


def sparse_bids(rng):
    values, budgets = _plain(rng, t=rng.integers(20, 5000), n=rng.integers(5, 60))
    budgets *= 10 ** rng.uniform(-3, 0, len(budgets))
    return sparse.csr_array(values * (rng.random(values.shape) < 0.06)), budgets


def sorted_log(rng):
    values, budgets = _plain(rng, t=rng.integers(3000, 20_000))
    values = np.round(values, rng.choice([1, 12]))
    return values[np.lexsort((values.max(axis=1), values.argmax(axis=1)))], budgets


def nearly_identical_buyers(rng):
    values, budgets = _plain(rng)
    return values[:, :1] * (1 + values * 10.0 ** rng.integers(-13, -3)), budgets / 2


FAMILIES = [
    grid,
    small_whole_numbers,
    identical_buyers,
    one_buyer,
    one_auction,
    more_buyers_than_auctions,
    heavy_tails,
    values_apart_by_1e8,
    budgets_over_four_orders,
    micros_or_billions,
    unlimited_budgets,
    sparse_bids,
    sorted_log,
    nearly_identical_buyers,
]


def draw(family, model, seed):
    values, budgets = family(np.random.default_rng(seed))
    if model == "lfm":
        keep = np.flatnonzero(values.sum(axis=0) > 0)
        if keep.size == 0:
            return draw(family, model, seed + 1_000_000)
        values, budgets = values[:, keep], np.where(np.isinf(budgets), 1, budgets)[keep]
    return mc.Market(values, budgets)


def assert_is_equilibrium(equilibrium, tolerance=1e-8):
    market, multipliers = equilibrium.market, equilibrium.multipliers
    values = market.values.toarray() if sparse.issparse(market.values) else market.values
    shares, bids = equilibrium.allocation.toarray(), values * multipliers
    floor = np.zeros(len(values)) if market.floor is None else market.floor
    prices = np.maximum(bids.max(axis=1), floor)
    spend = (market.supply * prices) @ shares

    assert np.all(multipliers > 0)
    np.testing.assert_allclose(equilibrium.prices, prices, rtol=tolerance)
    assert shares.min() >= 0
    assert shares.sum(axis=1).max() <= 1 + tolerance
    must_sell = prices > floor * (1 + tolerance)
    np.testing.assert_allclose(shares.sum(axis=1)[must_sell], 1, rtol=tolerance)
    assert np.all((bids >= prices[:, None] * (1 - tolerance))[shares > 0])
    assert np.all(spend <= market.budgets * (1 + tolerance))
    must_spend = multipliers < 1 if equilibrium.model == "fppe" else multipliers > 0
    np.testing.assert_allclose(spend[must_spend], market.budgets[must_spend], rtol=tolerance)
    np.testing.assert_allclose(equilibrium.spend, spend, rtol=tolerance)
    np.testing.assert_allclose(equilibrium.revenue, spend.sum(), rtol=tolerance)
    assert equilibrium.model == "lfm" or multipliers.max() <= 1


SLOTS = [
    (1, 0.5),
    (1, 1),
    (1, 0.6, 0.35),
    (1, 1, 0.5),
    (1, 0.5, 0.5, 0.1),
    (1, 1, 1, 1, 1),
    (1, 1e-3),
]


def with_slots(family, seed):
    """Half have a floor, which often ties with bids, and a third have counts."""
    values, budgets = family(rng := np.random.default_rng(seed))
    n_rows, cells = values.shape[0], values.data if sparse.issparse(values) else values.ravel()
    floor = rng.choice(cells, n_rows) * rng.choice([0, 0.5, 1], n_rows)
    counts, slots = rng.integers(1, 9, n_rows), SLOTS[rng.integers(len(SLOTS))]
    return mc.Market(
        values,
        budgets * rng.choice([1, 3]),
        counts=counts if rng.random() < 1 / 3 else None,
        floor=floor if rng.random() < 0.5 else None,
        slots=slots,
    )


def assert_fills_slots(equilibrium, tolerance=1e-8):
    """The definition with several slots, by sorting each auction's bids."""
    market, multipliers = equilibrium.market, equilibrium.multipliers
    values = market.values.toarray() if sparse.issparse(market.values) else market.values
    floor = (np.zeros(len(values)) if market.floor is None else market.floor)[:, None]
    clicks, bids = equilibrium.allocation.toarray(), values * multipliers
    n_slots, n_buyers = len(market.slots), market.n_buyers
    offered = np.cumsum([*market.slots, *[0] * n_buyers])[:n_buyers]

    # Any j buyers get no more than the best j slots: a lottery over rankings can give them that.
    assert clicks.min() >= 0
    assert np.all(np.cumsum(-np.sort(-clicks), axis=1) <= offered + tolerance)
    assert np.all(clicks[(bids == 0) | (bids < floor * (1 - tolerance))] == 0)
    # The j highest get just that, unless they tie with the next or with the floor.
    order = np.argsort(-bids, axis=1)
    ranked = np.pad(np.take_along_axis(bids, order, 1), ((0, 0), (0, n_slots)))
    is_clear = ranked[:, :n_buyers] > np.maximum(ranked[:, 1 : n_buyers + 1], floor) * (
        1 + tolerance
    )
    taken = np.cumsum(np.take_along_axis(clicks, order, 1), axis=1)
    assert np.all(np.abs(taken - offered)[is_clear] <= tolerance)

    prices = np.maximum(ranked[:, :n_slots], floor) * market.slots
    np.testing.assert_allclose(equilibrium.slot_prices, prices, rtol=tolerance)
    np.testing.assert_allclose(equilibrium.prices, prices[:, 0], rtol=tolerance)
    spend = market.supply @ (clicks * bids)
    assert np.all((multipliers > 0) & (multipliers <= 1))
    assert np.all(spend <= market.budgets * (1 + tolerance))
    is_paced = multipliers < 1
    np.testing.assert_allclose(spend[is_paced], market.budgets[is_paced], rtol=tolerance)
    np.testing.assert_allclose(equilibrium.spend, spend, rtol=tolerance)
    np.testing.assert_allclose(equilibrium.wins, market.supply @ clicks, rtol=tolerance)


def small_with_slots(seed):
    """Ties, floors, counts, equal slots, and often fewer bidders than slots."""

    def family(rng):
        t, n = rng.integers(1, 9), rng.integers(1, 7)
        values = rng.integers(0, 5, (t, n)) * (1.0 if rng.random() < 0.6 else rng.random((t, n)))
        return values, t * rng.uniform(0.05, 2, n)

    return with_slots(family, seed)


def multipliers_by_sum_largest(market):
    """The program as it is written down, with no part of the library's solver."""
    import cvxpy as cp

    n_slots, n_rows = len(market.slots), market.n_rows
    multipliers, drops = cp.Variable(market.n_buyers), -np.diff(market.slots, append=0)
    floors, revenue = np.zeros(n_rows) if market.floor is None else market.floor, 0
    for values, floor, count in zip(market.values, floors, market.supply, strict=True):
        bids = cp.hstack([cp.multiply(values, multipliers), np.full(n_slots + 1, floor)])
        revenue += count * sum(drop * cp.sum_largest(bids, k + 1) for k, drop in enumerate(drops))
    objective = cp.Minimize(revenue - market.budgets @ cp.log(multipliers))
    cp.Problem(objective, [multipliers <= 1]).solve(
        "CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10
    )
    return multipliers.value
