"""Why revenue moved, in markets where one cause acts alone and its size is known."""

import sys

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.market import derive
from market_core.market.actuals import Actuals

pytestmark = pytest.mark.filterwarnings("ignore::market_core.InferenceWarning")


def period(first="2026-09-14", n_days=3, size=20, value=10, budget=30, names="abc"):
    """Nobody has a rival. Each day, a spends its budget, b 10 an auction, and c and d 20."""
    values = {"a": 10, "b": value, "c": 20, "d": 20}
    rows = np.tile(np.diag([values[name] for name in names]), (n_days * size, 1))
    times = pd.date_range(first, periods=n_days).repeat(size * len(names))
    daily = {name: budget if name == "a" else 1e6 for name in names}
    attributes = pd.DataFrame({"time": times})
    return mc.solve(
        mc.Market(rows, [np.inf] * 3, list(names), attributes=attributes, daily_budgets=daily)
    )


def parts(change):
    found = change.intervals().set_index("quantity").estimate
    return found[found.abs() > 1e-6].to_dict()


@pytest.mark.parametrize(
    ("later", "cause", "amount", "behind"),
    [
        ({"size": 30}, "traffic", 900, []),
        ({"budget": 50}, "budgets", 60, ["a"]),
        ({"value": 11}, "bids", 60, ["b"]),
    ],
)
def test_one_cause_takes_the_whole_change(later, cause, amount, behind):
    change = mc.explain_change(period(), period("2026-09-21", **later), rng=0)
    assert parts(change) == pytest.approx({"revenue": amount, f"due_to_{cause}": amount})
    assert list(change.campaigns().buyer) == behind


def test_an_entrant_and_a_leaver_are_told_apart():
    change = mc.explain_change(period(), period("2026-09-21", names="abd"), rng=0)
    assert parts(change) == pytest.approx({"due_to_entrants": 1200, "due_to_leavers": -1200})
    assert change.campaigns().to_numpy()[:, :2].tolist() == [["entrants", "d"], ["leavers", "c"]]


def test_two_causes_share_what_they_do_together():
    # Traffic alone adds 900 and bids alone 600. Each gets half of the further 300.
    change = mc.explain_change(period(), period("2026-09-21", size=30, value=20), rng=0)
    assert parts(change) == pytest.approx(
        {"revenue": 1800, "due_to_traffic": 1050, "due_to_bids": 750}
    )


def test_periods_of_unequal_length_are_compared_by_day():
    change = mc.explain_change(period(n_days=7), period("2026-09-21", budget=50), rng=0)
    assert parts(change) == pytest.approx({"revenue": 20, "due_to_budgets": 20})
    assert "Revenue a day" in change.finding() and "7 and 3 days" in change.notes[1]


def test_on_the_platform_the_causes_add_up_to_the_change_in_the_equilibrium():
    market = mc.simulate("platform", 15, 4200, n_days=14, rng=0)
    at, seen = mc.solve(derive(market, actuals=None)), []
    change = mc.explain_change(at, "2026-09-21", rng=0, progress=lambda *own: seen.append(own))
    by_day = at.table(by="day").groupby("day").spend.sum().to_numpy()
    whole, *causes = change.intervals().estimate
    assert [whole, sum(causes)] == pytest.approx([by_day[7:].sum() - by_day[:7].sum()] * 2)
    assert list(change.table().iloc[:, 3:9].sum()) == pytest.approx(causes)
    assert seen[-1][0] == seen[-1][1] > 1


def test_days_that_differ_hide_a_small_change_but_not_a_large_one():
    def week(first, sizes):
        times = pd.DataFrame({"time": pd.date_range(first, periods=4).repeat(sizes)})
        return mc.solve(mc.Market(np.ones((sum(sizes), 1)), [1e6], attributes=times))

    def finding(sizes):
        return mc.explain_change(week("2026-09-14", [50] * 4), week("2026-09-21", sizes)).finding()

    assert "within ordinary day-to-day noise" in finding([60, 44, 58, 46])
    assert "That exceeds" in finding([80, 74, 78, 76])


def test_two_days_are_too_few_to_judge_and_other_weekdays_are_doubted():
    change = mc.explain_change(period(n_days=2), "2026-09-15", rng=0)
    assert "too few days" in change.finding() and "same weekday" in str(change.warnings[0])


def test_compare_points_here_when_its_logs_follow_each_other():
    effect = mc.compare(period().market, period("2026-09-21").market, n_resamples=20, rng=0)
    assert any("use explain_change" in str(own) for own in effect.warnings)


@pytest.mark.parametrize(
    ("date", "cause"), [("2026-09-14", "Each period needs a day"), ("soon", "its first day")]
)
def test_a_date_that_parts_nothing_is_refused(date, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.explain_change(period(), date)


def test_an_entrant_shares_its_part_of_more_traffic():
    # On the old traffic d adds 1,200 and c takes 1,200 away. Each does 600 more on the new.
    change = mc.explain_change(period(), period("2026-09-21", size=30, names="abd"), rng=0)
    expected = {"due_to_traffic": 900, "due_to_entrants": 1500, "due_to_leavers": -1500}
    assert parts(change) == pytest.approx({"revenue": 900} | expected)


def log(values, first="2026-09-14", per_day=100, budgets=None, **rules):
    """Campaigns a, b and so on, in auctions that are evenly spread over each day."""
    step, names = pd.Timedelta(days=1) / per_day, list("abcdef"[: values.shape[1]])
    times = pd.DataFrame({"time": pd.date_range(first, periods=len(values), freq=step)})
    budgets = [np.inf] * len(names) if budgets is None else budgets
    return mc.solve(mc.Market(values, budgets, names, attributes=times, **rules))


def random_values(n_auctions, seed=0):
    return np.random.default_rng(seed).exponential(size=(n_auctions, 3))


def row(change, name):
    return change.intervals().set_index("quantity").loc[name]


@pytest.mark.parametrize(
    ("silent", "cause", "sign"),
    [
        (slice(700), "entrants", 1),
        (slice(700, None), "leavers", -1),
        (slice(1000, None), "leavers", -1),
    ],
)
def test_only_the_bids_show_that_a_campaign_starts_or_stops(silent, cause, sign):
    week = random_values(700) * [1, 1, 3]
    values, daily = np.r_[week, week], {"daily_budgets": dict.fromkeys("abc", 1e4)}
    values[silent, 2] = 0
    truth = values[700:].max(axis=1).sum() - values[:700].max(axis=1).sum()
    one = mc.explain_change(log(values, **daily), "2026-09-21", rng=0)
    two = mc.explain_change(
        log(values[:700], **daily), log(values[700:], "2026-09-21", **daily), rng=0
    )
    assert parts(one) == pytest.approx({"revenue": truth, f"due_to_{cause}": truth})
    assert sign * truth > 0
    pd.testing.assert_frame_equal(one.intervals(), two.intervals())


def test_a_campaign_that_seldom_bids_neither_enters_nor_leaves():
    values = random_values(1400)
    values[~np.isin(np.arange(1400), [5, 310, 820, 1250, 1260]), 2] = 0
    table = mc.explain_change(log(values), "2026-09-21", rng=0).table()
    assert not table[["days_entered", "days_left"]].to_numpy().any()


@pytest.mark.parametrize("daily", [None, {"a": 15}])
def test_total_budgets_that_never_changed_are_called_a_shift(daily):
    at = log(random_values(1400), budgets=[200, 5000, 6000], daily_budgets=daily)
    change = mc.explain_change(at, "2026-09-21", rng=0)
    by_day = at.table(by="day").query("buyer == 'a'").spend.to_numpy()
    listed = change.campaigns().query("cause == 'budgets'")
    assert list(listed.buyer) == ["a"]
    assert listed.amount.item() == pytest.approx(by_day[7:].sum() - by_day[:7].sum())
    assert row(change, "due_to_budgets").lower < 0 < row(change, "due_to_budgets").upper
    assert any("shift of total budgets" in note and "'a' did not" in note for note in change.notes)


def test_a_total_that_is_never_reached_takes_no_part_of_more_traffic():
    times = pd.DataFrame({"time": pd.to_datetime(["2026-09-14", "2026-09-21"]).repeat([20, 80])})
    at = mc.solve(mc.Market(np.ones((100, 1)), [110], attributes=times))
    change = mc.explain_change(at, "2026-09-21", rng=0)
    assert parts(change) == pytest.approx({"revenue": 60, "due_to_traffic": 60})
    assert change.campaigns().empty


def test_a_budget_that_is_lifted_is_listed_with_what_the_campaign_could_spend():
    change = mc.explain_change(period(), period("2026-09-21", budget=np.inf), rng=0)
    assert change.campaigns().to_numpy().tolist() == [["budgets", "a", pytest.approx(3 * 170)]]


def throttled_week(first, wins, per_day=100, **rules):
    """Campaign a bids 10 in as many auctions as it can afford. Campaign b bids 4 in all."""
    day = np.c_[10.0 * (np.arange(per_day) * wins % per_day < wins), np.full(per_day, 4.0)]
    rules = {"throttled": ["a"], "daily_budgets": {"a": 10 * wins}} | rules
    return log(np.tile(day, (3, 1)), first, per_day, **rules)


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [(25, 50, {}), (20, 80, {}), (50, 20, {}), (25, 50, {"quality_scores": [2, 1], "floor": 1})],
)
def test_a_throttled_campaigns_new_budget_counts_under_budgets(old, new, rules):
    weeks = throttled_week("2026-09-14", old, **rules), throttled_week("2026-09-21", new, **rules)
    change, truth = mc.explain_change(*weeks, rng=0), 3 * (new - old) * (10 - 4)
    assert parts(change) == pytest.approx({"revenue": truth, "due_to_budgets": truth})
    assert not change.warnings


def test_a_campaign_that_stops_when_its_budget_is_spent_is_treated_alike():
    def week(first, wins):
        day = np.c_[10.0 * (np.arange(100) < wins), np.full(100, 4.0)]
        return log(np.tile(day, (3, 1)), first, daily_budgets={"a": 10 * wins})

    change = mc.explain_change(week("2026-09-14", 25), week("2026-09-21", 50), rng=0)
    assert parts(change) == pytest.approx({"revenue": 450, "due_to_budgets": 450})


def test_a_throttled_campaign_skips_more_of_a_larger_traffic():
    weeks = throttled_week("2026-09-14", 25), throttled_week("2026-09-21", 25, per_day=300)
    change = mc.explain_change(*weeks, rng=0)
    assert row(change, "due_to_traffic").estimate == pytest.approx(3 * 200 * 4, rel=0.02)


def test_much_that_is_unexplained_is_doubted_and_widens_the_causes():
    # With a quarter of the traffic, campaign a needs auctions that the earlier log does not have.
    weeks = throttled_week("2026-09-14", 80, per_day=400), throttled_week("2026-09-21", 80)
    change = mc.explain_change(*weeks, rng=0)
    assert "'a' skipped for lack of budget" in str(change.warnings[0])
    traffic = row(change, "due_to_traffic")
    assert traffic.lower <= -3 * 300 * 4 <= traffic.upper


def test_the_intervals_widen_by_the_models_miss_of_real_spend():
    def half_width(miss):
        def week(first, value):
            actuals = None if miss is None else Actuals(spend=np.array([300 * value / (1 + miss)]))
            return log(np.full((300, 1), value), first, actuals=actuals)

        change = mc.explain_change(week("2026-09-14", 1.0), week("2026-09-21", 2.0), rng=0)
        assert ("is assumed." in change.notes[-1]) == (miss is None)
        return row(change, "due_to_bids").upper - 300

    assert [half_width(miss) for miss in (0, 0.04, None)] == pytest.approx([0, 12, 30], abs=1e-6)


def test_entrants_and_leavers_that_meet_are_covered():
    # Alone, b bids 1. Leaver a bids 3 and entrant c bids 4 in the same auctions, so the entrant
    # adds 3 without the leaver and 1 with it.
    before, after = log(np.tile([3.0, 1, 0], (100, 1))), np.tile([0, 1.0, 4], (100, 1))
    change = mc.explain_change(before, log(after, "2026-09-21"), rng=0)
    for name, truth in (("due_to_entrants", 200), ("due_to_leavers", -100)):
        assert row(change, name).lower <= truth <= row(change, name).upper


def test_half_samples_measure_the_noise_of_a_sum():
    values = np.random.default_rng(0).exponential(size=(1400, 1))
    weeks = log(values[:700]), log(values[700:], "2026-09-21")
    errors = [mc.explain_change(*weeks, rng=seed).intervals().std_error[3] for seed in range(5)]
    # The bids part is 700 times the change in a mean of 700 logs, whose variance is π² / 6.
    assert np.mean(errors) == pytest.approx(np.sqrt(1400 * np.pi**2 / 6), rel=0.25)


def test_periods_in_the_wrong_order_or_in_two_currencies_are_refused():
    def week(first, currency=None):
        return log(np.ones((300, 1)), first, currency=currency)

    with pytest.raises(mc.InputError, match="Swap the two logs"):
        mc.explain_change(week("2026-09-21"), week("2026-09-14"))
    with pytest.raises(mc.InputError, match="in USD and the later log is in €"):
        mc.explain_change(week("2026-09-14", "USD"), week("2026-09-21", "€"))
    for currency in ("$", "usd", None):
        change = mc.explain_change(week("2026-09-14", currency), week("2026-09-21", "USD"))
        assert not change.warnings
    overlapping = mc.explain_change(week("2026-09-14"), week("2026-09-15"))
    assert "2 dates in common" in str(overlapping.warnings[-1])


@pytest.mark.parametrize(
    ("rules", "name"),
    [
        ({"floor": 1}, "floor prices"),
        ({"slots": (1, 0.5)}, "slots"),
        ({"quality_scores": [1, 2, 1]}, "quality scores"),
    ],
)
def test_other_auction_rules_are_doubted(rules, name):
    values = random_values(100)
    change = mc.explain_change(log(values), log(values, "2026-09-21", **rules), rng=0)
    assert f"different {name}" in str(change.warnings[0])


@pytest.mark.parametrize("slots", [(1,), (1, 0.5)])
def test_scores_by_bid_need_only_three_exact_solves_for_a_pair_of_days(slots, monkeypatch):
    values, scores = random_values(200), np.random.default_rng(1).uniform(0.5, 2, (200, 3))
    rules = {"per_day": 200, "quality_scores": scores, "floor": 0.2, "slots": slots}
    before = log(values, budgets=[30, 40, 900], **rules)
    after = log(values, "2026-09-21", budgets=[60, 40, 900], **rules)
    solver, calls = sys.modules["market_core.equilibrium.solve"], []
    exact = solver.solve_with_scores
    monkeypatch.setattr(solver, "solve_with_scores", lambda *own: calls.append(1) or exact(*own))
    budgets = row(mc.explain_change(before, after, rng=0), "due_to_budgets")
    assert len(calls) == 3
    assert budgets.estimate == pytest.approx(after.revenue - before.revenue)


def test_under_scores_by_bid_the_intervals_hold_the_exact_shapley_values():
    values, scores = random_values(200), np.random.default_rng(1).uniform(0.5, 2, (200, 3))

    def day(first, budget, scale):
        rules = {"quality_scores": scores, "floor": 0.2}
        return log(values * [1, 1, scale], first, 200, [budget, 40, 900], **rules)

    days = [[day("2026-09-21", budget, scale) for scale in (1, 1.3)] for budget in (30, 60)]
    revenues = np.array([[own.revenue for own in both] for both in days])
    change = mc.explain_change(day("2026-09-14", 30, 1), days[1][1], rng=0)
    for axis, name in enumerate(["due_to_budgets", "due_to_bids"]):
        truth, found = np.diff(revenues, axis=axis).mean(), row(change, name)
        assert found.lower < truth < found.upper
        assert abs(found.estimate - truth) < 0.05 * (revenues[1, 1] - revenues[0, 0])


def test_a_total_budget_with_no_spend_on_a_day_does_not_stop_the_solver_for_scores():
    values, scores = random_values(200), np.random.default_rng(1).uniform(0.5, 2, (200, 3))
    real = Actuals(daily_spend=np.array([[20.0, 30, 60], [0, 30, 60]]))
    rules = {"quality_scores": scores, "floor": 0.2, "daily_budgets": {"b": 30}, "actuals": real}
    change = mc.explain_change(log(values, budgets=[20, np.inf, np.inf], **rules), "2026-09-15")
    table = change.table().set_index("buyer")
    assert [table.earlier_spend.a, table.later_spend.a] == pytest.approx([20, 0], abs=0.01)
