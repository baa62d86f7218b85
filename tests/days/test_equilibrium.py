"""The equilibrium under daily caps, total caps and both."""

import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.equilibrium.columns import Columns
from market_core.market import derive
from tests.days.markets import on_days, random_market, two_days, week


@pytest.mark.parametrize("solver", ["native", "cvxpy"])
@pytest.mark.parametrize(
    ("daily_cap", "total_cap", "multipliers", "spend", "revenue"),
    [
        (6, np.inf, [0.4, 0.6], [6, 6], 18),
        (6, 11, [0.4, 0.5], [6, 5], 17),
        (np.inf, 12, [0.4, 0.4], [8, 4], 16),
    ],
)
def test_the_known_answers(daily_cap, total_cap, multipliers, spend, revenue, solver):
    at, close = mc.solve(two_days(daily_cap, total_cap), solver=solver), {"rel": 1e-4}
    days = at.table(by="day").query("buyer == 'acme'")
    assert list(days.day) == ["2026-10-05", "2026-10-06"] and days.paced.all()
    assert [*days.multiplier, *days.spend] == pytest.approx([*multipliers, *spend], **close)
    assert at.revenue == pytest.approx(revenue, **close)
    value = np.sum(np.divide(spend, multipliers))
    assert at.multipliers[0] == pytest.approx(sum(spend) / value, **close)
    assert at.market.budgets[0] == sum(spend) and at.leftover[0] == 0
    assert list(at.paced) == [True, False]


def by_cvxpy(market):
    """The convex program in log multipliers, with a multiplier α for each total cap."""
    caps, totals = market.daily.caps, market.total_caps
    highest = (
        np.zeros(market.n_buyers)
        if market.return_targets is None
        else -np.log(market.return_targets)
    )
    days, alpha = cp.Variable(caps.shape), cp.Variable(market.n_buyers)
    has_cap, has_total = np.isfinite(caps), np.isfinite(totals)
    below = days - np.ones((len(caps), 1)) @ alpha[None]
    rules = [below <= 0, alpha <= highest, cp.multiply(below, ~has_cap | (caps == 0)) == 0]
    rules.append(cp.multiply(alpha - highest, ~has_total) == 0)
    values = market.values * (caps > 0)[market.day_of_row]
    bids = cp.multiply(values, cp.exp(days)[market.day_of_row])
    if market.floor is not None:
        bids = cp.hstack([bids, market.floor[:, None]])
    logs = (
        cp.sum(cp.multiply(np.where(has_cap, caps, 0), below))
        + np.where(has_total, totals, 0) @ alpha
    )
    cp.Problem(cp.Minimize(cp.sum(cp.max(bids, axis=1)) - logs), rules).solve(cp.CLARABEL)
    return np.exp(days.value).T[caps.T > 0]


@pytest.mark.parametrize("seed", range(24))
def test_random_markets_with_both_kinds_of_cap_agree_with_cvxpy(seed):
    more = [{}, {"floor": 0.3}, {"return_targets": [1, 2, 1, 1.2]}][seed % 3]
    market = random_market(np.random.default_rng(seed), on_a_grid=seed % 2, **more)
    np.testing.assert_allclose(mc.solve(market).table(by="day").multiplier, by_cvxpy(market), 1e-3)


@pytest.mark.parametrize("slots", [(1,), (1, 0.5)])
@pytest.mark.parametrize("on_a_grid", [False, True])
def test_the_allocation_and_prices_spend_what_the_tables_say_within_every_cap(slots, on_a_grid):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        market = random_market(rng, 60, 5, 4, on_a_grid, slots=slots, floor=0.1)
        at = mc.solve(market)
        table = at.table(by="day").set_index(["day", "buyer"])
        multipliers = table.multiplier.unstack().reindex(market.daily.days, columns=market.buyers)
        bids = market.values * multipliers.fillna(0).to_numpy()[market.day_of_row]
        paid = pd.DataFrame(bids * at.allocation.toarray()).groupby(market.day_of_row).sum()
        np.testing.assert_allclose(
            paid.to_numpy()[market.daily.caps > 0], table.spend.sort_index(), atol=1e-8
        )
        np.testing.assert_allclose(paid.sum(), at.spend, atol=1e-8)
        np.testing.assert_allclose(at.prices, np.maximum(bids.max(axis=1), 0.1))
        assert (table.spend <= table.budget).all() and (at.spend <= market.budgets).all()


def test_days_without_a_total_cap_are_independent_markets():
    market = derive(week(600), budgets=[np.inf] * 5)
    table = mc.solve(market).table(by="day")
    for day, (date, rows) in enumerate(table.groupby("day")):
        runs = market.daily.caps[day] > 0
        alone = mc.Market(market.values[market.day_of_row == day][:, runs], rows.budget.to_numpy())
        np.testing.assert_allclose(rows.multiplier, mc.solve(alone).multipliers, 1e-9, err_msg=date)


def test_a_day_may_run_over_while_the_total_holds():
    market = two_days(5.5, np.inf)
    at = mc.solve(derive(market, daily_budgets=replace(market.daily, overspend=1 / 11)))
    assert list(at.table(by="day").spend[:2]) == pytest.approx([6, 5])


def test_a_large_log_is_solved_in_passes_to_the_same_answer():
    small = week(500, "both")
    rows = np.tile(np.arange(500), 100)
    np.testing.assert_allclose(
        mc.solve(derive(small, rows=rows)).multipliers, mc.solve(small).multipliers
    )


@pytest.mark.parametrize(
    ("daily_cap", "total_cap", "condition"),
    [
        (5, np.inf, "nobody exceeds a daily cap"),
        (6, 11, "nobody exceeds a total cap"),
        (7, np.inf, "a day is paced only"),
        (7, 12, "a day is paced only"),  # the total is spent, but at two multipliers
    ],
)
def test_the_certificate_checks_every_cap(daily_cap, total_cap, condition):
    state, other = mc.solve(two_days(6, np.inf)).state, Columns.of(two_days(daily_cap, total_cap))
    other = replace(other, is_held=np.array([[True, False], [False, False]]))
    found = state.by_day.violations(other, state.multipliers, state.limits.caps)
    assert [name[: len(condition)] for name, size in found.items() if size > 1e-9] == [condition]


def test_a_campaign_that_never_runs_takes_no_part():
    at = mc.solve(two_days(0, np.inf))
    assert (at.market.budgets[0], at.spend[0], at.paced[0], at.revenue) == (0, 0, False, 13)
    assert set(at.table(by="day").buyer) == {"bolt"}


def test_a_day_begins_in_the_time_zone_and_follows_daylight_saving():
    times = pd.to_datetime(["2026-03-08 04:59", "2026-03-08 05:00", "2026-03-09 04:00"], utc=True)
    log = {"attributes": pd.DataFrame({"time": times}), "daily_budgets": [1]}
    market = mc.Market([[2]] * 3, [np.inf], **log, time_zone="America/New_York")
    assert list(market.daily_budgets.index.day) == [7, 8, 9]
    assert mc.solve(mc.Market([[2]] * 3, [np.inf], **log)).revenue == 2
    assert mc.solve(pickle.loads(pickle.dumps(market))).revenue == 3


@pytest.mark.parametrize(
    "given",
    [
        {"acme": [6, 3]},
        {"acme": {"2026-10-06": 3, "2026-10-05": 6, "2026-10-07": 1}},
        pd.DataFrame({"acme": [3, 6]}, pd.to_datetime(["2026-10-06", "2026-10-05"])),
        pd.DataFrame({"bolt": np.inf, "acme": [6, 3]}),
        [[6, np.inf], [3, np.inf]],
    ],
)
def test_daily_budgets_in_each_form(given):
    market = derive(two_days(1, np.inf), daily_budgets=given)
    assert market.daily_budgets.to_numpy().tolist() == [[6, np.inf], [3, np.inf]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"attributes": None}, "this log has no dates"),
        ({"attributes": pd.DataFrame({"time": [1, 2, 3, 4]})}, "this log has no dates"),
        ({"daily_budgets": {"acme": {"2026-10-05": 6}}}, "nothing for '2026-10-06'"),
        ({"daily_budgets": {"acme": [6, np.nan]}}, "'acme' on 2026-10-06 is missing"),
        ({"daily_budgets": {"acme": -1}}, "'acme' on 2026-10-05 is -1"),
        ({"daily_budgets": {"acme": [1, 2, 3]}}, "auctions on 2 days"),
        ({"daily_budgets": {"acme": {"Monday?": 1}}}, "Write each day as a date"),
        ({"daily_budgets": {"cora": 1}}, "'cora', who is not in the market"),
        ({"daily_budgets": 5}, "must map advertisers to amounts"),
        ({"time_zone": "Mars/Olympus"}, "time_zone must be a name"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(mc.InputError, match=message):
        derive(two_days(6, np.inf), **changes)


def test_a_table_by_day_needs_dates_but_no_daily_budgets():
    pooled = mc.Market([[2], [6]], [4], attributes=on_days([0, 1]))
    assert list(mc.solve(pooled).table(by="day").spend) == [1, 3]
    with pytest.raises(mc.InputError, match="needs the date"):
        mc.solve(mc.Market([[2]], [4])).table(by="day")
