"""Splits of a pot, against a brute-force search and closed forms."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import market_core as mc
from market_core.inference.intervals.estimates import DerivedRule

NAMES = ["acme", "bolt", "cora"]
# More for acme is all revenue. More for bolt only displaces cora, who has money to spare.
AT = mc.solve(
    mc.Market([[10, 0, 0], [0, 10, 9]] * 20, [50, 50, 500], NAMES, accounts=["x", "x", "y"])
)


def split(at, *arguments, **options):
    return mc.split_budget(at, *arguments, **options, n_resamples=20, rng=0)


def achieved(market, budgets, objective):
    running = {name: own for name, own in zip(NAMES, budgets, strict=True) if own > 0}
    at = mc.solve(mc.Scenario(budgets=running, remove={*NAMES} - {*running}).apply(market))
    return at.revenue if objective == "revenue" else at.value[: len(running)].sum()


@pytest.mark.parametrize("objective", ["revenue", "value"])
@pytest.mark.parametrize("amount", [12, 0, -9])
@pytest.mark.parametrize("seed", range(2))
def test_no_point_of_a_grid_does_better(seed, amount, objective):
    rng = np.random.default_rng(seed)
    values = rng.exponential(1, (120, 5)) * (rng.random((120, 5)) < 0.6)
    now = rng.uniform(8, 20, 3)
    market = mc.Market(values, [*now, 500, 15], [*NAMES, "dune", "echo"])
    found = split(mc.solve(market), amount, NAMES, objective).table().set_index("buyer")
    assert found.extra_budget.sum() == pytest.approx(amount, abs=1e-9)

    shares = [(a / 8, b / 8, 1 - (a + b) / 8) for a, b in product(range(9), repeat=2) if a + b <= 8]
    grid = now + amount * np.array(shares) if amount else now.sum() * np.array(shares) + 1e-9
    start = achieved(market, now, objective)
    best = max(achieved(market, own, objective) for own in grid if own.min() > 0) - start
    gain = achieved(market, found.new_budget[NAMES], objective) - start
    assert gain >= best - 0.01 * abs(best) - 1e-6


@pytest.mark.parametrize(
    ("amount", "options", "budgets"),
    [
        (40, {}, [90, 50, 500]),
        (40, {"among": "x", "upper": {"acme": 80}}, [80, 60]),
        (40, {"among": "x", "locked": ["acme"]}, [50, 90]),
        (0, {"among": "x", "lower": 0.5}, [75, 25]),
        (-100, {"locked": ["bolt"]}, [50, 50, 400]),
    ],
)
def test_the_money_goes_where_it_gains_within_the_limits(amount, options, budgets):
    found = split(AT, amount, **options)
    assert list(found.table().sort_values("buyer").new_budget) == pytest.approx(budgets)
    assert list(found.scenario.apply(AT.market).budgets[:2]) == pytest.approx(budgets[:2])


def test_the_gain_stands_beside_that_of_a_pro_rata_split():
    found = split(AT, 40)
    assert list(found.intervals().estimate) == pytest.approx([40, 20, 20])
    assert found.curve().set_index("amount").gain[[0, 20, 80]].tolist() == pytest.approx(
        [0, 20, 80]
    )
    assert "cannot tell the two apart" in split(AT, 10, ["acme"]).finding()


def test_among_like_campaigns_the_gain_is_lowered_for_the_choice():
    values = np.random.default_rng(0).exponential(1, (600, 13))
    at = mc.solve(mc.Market(values, [*[20] * 12, 5000]))
    found = split(at, 30)
    in_this_log = mc.solve(found.scenario.apply(at.market)).revenue - at.revenue
    gain, _, advantage = found.intervals().itertuples()
    assert gain.estimate < in_this_log and advantage.lower < 0 < advantage.upper


def test_daily_budgets_change_in_proportion_and_progress_is_reported():
    at, seen = mc.solve(mc.simulate("platform", 8, 900, n_days=2, rng=0)), []
    table = split(at, 20, progress=lambda done, total: seen.append(done / total)).table()
    daily = table[np.isfinite(table.daily_budget)]
    assert list(daily.new_daily_budget * 2) == pytest.approx(list(daily.new_budget))
    assert seen == sorted(seen) and seen[0] < 0.5 and seen[-1] == 1


@pytest.mark.parametrize(
    ("amount", "options", "cause"),
    [
        (40, {"among": "q"}, "'q', which is neither a campaign nor an account"),
        (40, {"upper": 1.01}, "upper limits cannot be met.* at most 6 in all"),
        (-700, {}, "lower limits cannot be met"),
        (0, {"lower": {"acme": 9}, "upper": {"acme": 5}}, "lower limit of 'acme' is above"),
        (5, {"among": "x", "locked": ["x"]}, "unlock one"),
        (np.nan, {}, "amount"),
    ],
)
def test_what_cannot_be_done_names_its_cause(amount, options, cause):
    with pytest.raises(mc.InputError, match=cause):
        split(AT, amount, **options)


@pytest.mark.parametrize(
    ("amount", "options", "said", "not_said"),
    [
        (0, {"lower": {"bolt": 80}}, "A pro rata split gives -30.00", "Leaving the budgets alone"),
        (-99.99, {}, "which is about the same", "clearly"),
        (5000, {}, "Of the 5,000 that is added to budgets, only 300 would be spent", "pauses"),
        (40, {}, "A pro rata split gives 20.00, which is clearly less", "would be spent"),
        (0, {}, "This pauses 'bolt'", "pro rata"),
    ],
)
def test_the_finding_says_only_what_is_so(amount, options, said, not_said):
    finding = split(AT, amount, "x", **options).finding()
    assert said in finding and not_said not in finding


def test_a_split_that_is_clearly_worse_than_pro_rata_is_called_so():
    found = split(AT, 40)
    gain, simple, _ = found._gains
    worse = replace(found, _gains=(simple, gain, negated(found._gains[2])))
    assert "clearly more" in worse.finding()


def negated(found):
    rule = DerivedRule((found,), lambda ends: (-ends[1], -ends[0]))
    return replace(found, estimate=-found.estimate, rule=rule, feasible=(-np.inf, np.inf))


@pytest.mark.parametrize(
    ("amount", "objective", "budgets", "gain"),
    [
        (0, "revenue", [100, 0], 50),
        (-100, "revenue", [0, 0], -50),
        (-100, "value", [0, 0], -2300 / 9),
    ],
)
def test_a_budget_that_goes_to_0_is_a_paused_campaign(amount, objective, budgets, gain):
    found = split(AT, amount, "x", objective)
    table = found.table().sort_values("buyer")
    assert list(table.new_budget) == pytest.approx(budgets, abs=1e-9)
    assert list(found.scenario.remove) == list(table.buyer[table.new_budget == 0])
    assert found.intervals().estimate[0] == pytest.approx(gain)
    assert found.curve().set_index("amount").gain[amount] == pytest.approx(gain, 1e-5)
