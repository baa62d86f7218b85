"""Markets with daily budgets, for the tests in this folder."""

import numpy as np
import pandas as pd

import market_core as mc

FIRST_DAY = pd.Timestamp("2026-10-05")


def on_days(days):
    """Attributes that put each auction on its day, spread over the hours."""
    hours = pd.to_timedelta(24 * np.asarray(days) + np.arange(len(days)) % 24, "h")
    return pd.DataFrame(
        {"time": FIRST_DAY + hours, "device": np.resize(["tv", "phone"], len(days))}
    )


def two_days(daily_cap, total_cap):
    """Three auctions with values (10, 4) on the first day, and one with (10, 1) on the second."""
    return mc.Market(
        [[10, 4]] * 3 + [[10, 1]],
        [total_cap, np.inf],
        ["acme", "bolt"],
        attributes=on_days([0, 0, 0, 1]),
        daily_budgets={"acme": daily_cap},
    )


def random_market(rng, n_auctions=40, n_buyers=4, n_days=3, on_a_grid=False, **more):
    """Each buyer has daily caps, a total cap, both or neither, and may have days off."""
    values = rng.exponential(size=(n_auctions, n_buyers)) * (
        rng.random((n_auctions, n_buyers)) < 0.8
    )
    fair = n_auctions / n_buyers / n_days
    daily = fair * rng.uniform(0.2, 2, (n_days, n_buyers))
    daily[rng.random(daily.shape) < 0.1] = 0
    daily[rng.random(daily.shape) < 0.05] = np.inf
    daily[:, 1:][:, rng.random(n_buyers - 1) < 0.2] = np.inf
    totals = np.where(
        rng.random(n_buyers) < 0.7, n_days * fair * rng.uniform(0.3, 1.1, n_buyers), np.inf
    )
    if on_a_grid:
        values, daily, totals = np.ceil(values), np.ceil(daily), np.ceil(totals)
    days = np.append(np.arange(n_days), rng.integers(n_days, size=n_auctions - n_days))
    return mc.Market(values, totals, attributes=on_days(days), daily_budgets=daily, **more)


def week(n_auctions, kind="daily", seed=0, n_days=3):
    """Five buyers. A1 has no limit and A2 a total. The others' daily budgets bind on most days."""
    rng = np.random.default_rng(seed)
    days = np.sort(np.resize(np.append(np.arange(n_days), 0), n_auctions))
    daily = np.outer(np.ones(n_days), [np.inf, np.inf, 0.1, 0.2, 0.7]) * n_auctions / (n_days + 1)
    daily[-1, 2] = 0
    totals = np.array([np.inf, 0.2, np.inf, np.inf, np.inf]) * n_auctions
    if kind == "both":
        totals[2:], daily = daily[:, 2:].sum(axis=0), 1.25 * daily
    names = [f"A{number}" for number in range(1, 6)]
    values = rng.exponential(size=(n_auctions, 5))
    return mc.Market(values, totals, names, attributes=on_days(days), daily_budgets=daily)
