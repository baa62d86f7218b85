"""Why revenue moved, in markets where one cause acts alone and its size is known."""

import numpy as np
import pandas as pd
import pytest

import market_core as mc
from market_core.market import derive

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
