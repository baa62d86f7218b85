import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import market_core as mc
from benchmarks.platforms import RULES, Platform
from market_core.cli import cli
from market_core.report.study_figures import back_test_plot
from tests.files.test_actuals import platform_log

# acme is paced to 0.5 and spends 50; bolt and cora are unpaced, and spend 30 and 20.
AT = mc.solve(mc.Market(np.diag([100, 30, 20]), [50, 99, 99], ["acme", "bolt", "cora"]))


def test_the_errors_and_the_verdict():
    check = mc.back_test(AT, [50, 20, 20], {"acme": 0.4})
    errors = check.revenue_error, check.spend_error, check.unpaced_error, check.multiplier_error
    assert errors == pytest.approx((1 / 9, 1 / 9, 0.25, 0.25)) and check.fits is False
    assert (
        "revenue is 11.1% too high" in check.verdict
        and "largest gap is for 'acme'" in check.verdict
    )
    assert check.table().predicted_spend.tolist() == [50, 30, 20]
    assert mc.back_test(AT, [50, 20, 20], {"acme": 0.4}, tolerance=0.3).fits is True


def test_paced_advertisers_that_agree_prove_nothing():
    check = mc.back_test(AT, {"acme": 50})
    assert check.fits is None and "too little to judge" in check.verdict
    assert check.table().columns.tolist()[3:] == ["observed_spend", "predicted_spend"]
    assert mc.back_test(AT, {"acme": 25}).fits is False
    assert mc.back_test(AT, multipliers={"acme": 0.5}).fits is True


def test_agreement_among_the_paced_does_not_hide_the_unpaced():
    check = mc.back_test(AT, [50, 24, 17])
    assert check.spend_error < check.tolerance < check.unpaced_error and check.fits is False


def test_with_nothing_real_it_is_not_checked():
    check = mc.back_test(AT)
    assert check.fits is None and check.verdict == "Not checked against real spend."
    assert check.table().empty


def test_spend_above_budget():
    check = mc.back_test(AT, [350, 210, 140])
    assert check.fits is False and "same period" in check.causes[0]
    assert mc.back_test(AT, [0, 0, 0]).fits is False


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"spend": {"acne": 1}}, "'acne'"),
        ({"spend": [1, -1, 1]}, "'bolt'"),
        ({"multipliers": {"cora": 0}}, "'cora'"),
        ({"tolerance": 10}, "tolerance"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(mc.InputError, match=message):
        mc.back_test(AT, **given)


@pytest.mark.parametrize("rule", RULES)
def test_spend_alone_tells_the_rules_apart(rule):
    rng = np.random.default_rng(0)
    platform = Platform.of(60, RULES[rule], rng, 300_000)
    traffic = platform.draw(50_000, rng)
    at = mc.solve(platform.market(traffic, (1,)))
    check = mc.back_test(at, platform.spend(traffic, platform.multipliers))
    assert check.fits is (rule == "first price")
    assert not any("paced already" in cause for cause in check.causes)


def test_real_multipliers_settle_whether_multipliers_near_1_are_a_sign_of_paced_bids():
    values = np.kron(np.eye(4), np.ones((50, 1)))
    at = mc.solve(mc.Market(values, [46, 46, 46, 100]))  # the first three bid 0.92 of their value
    assert mc.back_test(at, spend=at.spend).fits is None
    assert mc.back_test(at, spend=at.spend, multipliers=[0.89, 0.89, 0.89, 1]).fits is True
    assert mc.back_test(at, spend=at.spend, multipliers=[0.6, 0.6, 0.6, 1]).fits is False


def test_bids_that_were_paced_already():
    bids, budgets, _ = platform_log("first price", 20_000)
    assert mc.back_test(mc.solve(mc.read_market(bids, budgets))).fits is True
    for columns in (["multiplier"], ["multiplier", "won", "paid"]):
        check = mc.back_test(mc.solve(mc.read_market(bids.drop(columns=columns), budgets)))
        assert check.fits is False and "multiplier_column" in check.verdict


def test_the_plot_has_each_advertiser_at_its_place():
    figure = back_test_plot(mc.back_test(AT, [40, 20, 10]).table(), "spend", "money")
    points = [(*trace.x, *trace.y) for trace in figure.data[1:]]
    assert points == [(40, 50), (20, 10, 30, 20)]


def test_the_command_and_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bids, budgets, spend = platform_log("second price")
    bids.to_csv("bids.csv", index=False)
    pd.Series(budgets, name="budget").rename_axis("advertiser").to_csv("budgets.csv")

    def run(command, *flags):
        arguments = [command, "bids.csv", "--budgets", "budgets.csv", *flags]
        return CliRunner().invoke(cli, arguments, catch_exceptions=False)

    found = run("back-test", "--spend", "0=7")
    table = pd.read_csv(io.StringIO(found.stdout)).sort_values("buyer")
    assert table.observed_spend.tolist() == pytest.approx([7, *spend[1:]])
    assert "does not fit" in found.stderr
    run("intervals", "--resamples", "20", "--report", "a.html", "--report", "a.zip")
    assert "suggests second price" in (tmp_path / "a.html").read_text("utf-8")
    assert "back_test.csv" in zipfile.ZipFile("a.zip").namelist()
    assert (
        "Not checked"
        in run(
            "what-if",
            "--paid-column",
            "",
            "--won-column",
            "",
            "--ignore-columns",
            "multiplier",
            "--set-target",
            "0=2",
            "--resamples",
            "20",
        ).stderr
    )


def test_several_winners_are_offered_their_slots_which_then_fit():
    bids, budgets, _ = platform_log("three slots", 20_000)
    with pytest.warns(mc.ReadingWarning, match="payments suggest 1, 0.6, 0.35"):
        check = mc.back_test(mc.solve(mc.read_market(bids, budgets)))
    assert check.fits is False and check.suggested_slots == (1, 0.6, 0.35)
    check = mc.back_test(mc.solve(mc.read_market(bids, budgets, slots=check.suggested_slots)))
    assert check.fits is True and check.suggested_slots is None and not check.causes


@pytest.mark.parametrize(
    ("rule", "slots", "dropped", "message"),
    [
        ("three slots", "1,0.6", [], "more than 2 winners"),
        ("three slots", "1", ["paid"], "top slot's clicks. If"),
        ("first price", "1,0.6", ["paid"], "Give fewer slots"),
    ],
)
def test_other_slots_than_the_logs_do_not_fit(rule, slots, dropped, message):
    bids, budgets, _ = platform_log(rule)
    with pytest.warns(mc.ReadingWarning, match=message):
        market = mc.read_market(bids.drop(columns=dropped), budgets, slots=slots)
    assert mc.back_test(mc.solve(market)).fits is False
