"""The simulated platform, checked against its definition and never against the solver."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import market_core as mc
from market_core.cli import cli
from market_core.sources import platform as package
from market_core.sources.platform import (
    Platform,
    bid_log,
    budget_report,
    build_platform,
    logged_market,
)
from market_core.sources.platform.calendar import QUARTER_SHARES, Calendar
from market_core.sources.platform.campaigns import Campaigns
from market_core.sources.platform.plan import Plan
from market_core.sources.platform.traffic import Traffic
from market_core.sources.two_weeks import sample_platform


def run_of(*sizes, seed=0, **options):
    rng = np.random.default_rng(seed)
    platform = build_platform(*sizes, rng=rng, **options)
    return platform.run(platform.draw_traffic(rng))


@pytest.fixture(scope="module")
def run():
    return run_of(30, 14_000, 14)


@pytest.fixture(scope="module")
def log(run):
    table = bid_log(run)
    local_times = pd.to_datetime(table.timestamp).dt.tz_convert("America/New_York")
    return table.assign(date=local_times.dt.strftime("%Y-%m-%d"))


def test_the_platform_imports_nothing_that_could_solve_a_market():
    trees = [ast.parse(path.read_text()) for path in Path(package.__file__).parent.glob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    ours = {module for module in modules if module.startswith("market_core")}
    allowed = ("market_core.common", "market_core.market", "market_core.sources.platform")
    assert ours and [module for module in ours if not module.startswith(allowed)] == []


def test_the_highest_bid_at_or_above_the_floor_wins_and_pays_its_bid(log):
    auctions = log.groupby("auction_id")
    is_sold = auctions.bid.max() >= auctions.floor.first()
    assert 0.9 < is_sold.mean() < 1
    assert auctions.won.sum().tolist() == is_sold.astype(int).tolist()
    assert auctions.price_paid.sum().tolist() == (auctions.bid.max() * is_sold).tolist()
    assert log.price_paid.tolist() == (log.bid * log.won).tolist()
    assert auctions.size().max() == 8 and not log.duplicated(["auction_id", "campaign"]).any()


def test_a_campaign_bids_its_paced_value_exactly_when_it_can_pay_that_bid(run):
    """Replay the books from the winners alone, auction by auction."""
    plan, traffic, delivery = run.platform.plan, run.traffic, run.delivery
    auctions, days, invited = np.arange(len(traffic.values)), traffic.days, traffic.invited
    payments = np.zeros((auctions.size, len(run.platform.campaigns)))
    sold = auctions[delivery.winning_seats >= 0]
    seats = delivery.winning_seats[sold]
    payments[sold, invited[sold, seats]] = delivery.bids[sold, seats]
    spent = payments.cumsum(axis=0) - payments
    spent_today = spent - spent[np.searchsorted(days, days)]
    left = np.minimum(plan.daily_budgets[days] - spent_today, plan.lifetime_budgets - spent)
    factors = plan.bid_scales[days] * delivery.multipliers[traffic.quarters]
    paced = traffic.values * np.take_along_axis(factors, invited, axis=1)
    can_pay = paced <= np.take_along_axis(left, invited, axis=1)
    assert 0.5 < can_pay.mean() < 0.99
    np.testing.assert_allclose(delivery.bids, paced * can_pay, rtol=0, atol=1.01e-6)
    assert delivery.multipliers.min() > 0 and delivery.multipliers.max() == 1


@pytest.mark.parametrize("sizes", [(10, 700, 7), (30, 14_000, 14), (200, 2000, 10), (1, 7, 7)])
@pytest.mark.parametrize("unpaced_share", [0, 0.4])
def test_no_campaign_spends_more_than_a_daily_or_a_lifetime_budget(sizes, unpaced_share):
    run = run_of(*sizes, unpaced_share=unpaced_share)
    plan, spend = run.platform.plan, run.delivery.daily_spend
    assert spend.sum() > 0
    assert np.all(spend <= plan.daily_budgets)
    assert np.all(spend.sum(axis=0).round(6) <= plan.lifetime_budgets)


def lone_campaign(daily_budget, lifetime_budget, opening_multiplier):
    """Six Tuesdays on which one campaign values each of about 9,600 auctions at 2."""
    counts = np.rint(9600 * QUARTER_SHARES).astype(int)
    seconds = 900 * np.repeat(np.arange(6 * 96), np.tile(counts, 6))
    seats = np.zeros((seconds.size, 1), int)
    platform = Platform(
        Campaigns.draw(1, np.random.default_rng(0)),
        Calendar(1 + 7 * np.arange(6), np.full(6, counts.sum()), np.ones(6)),
        Plan(np.full((6, 1), daily_budget), np.array([lifetime_budget]), np.ones((6, 1))),
        0.0,
        np.array([opening_multiplier]),
    )
    return platform.run(Traffic(seconds, seats[:, 0], seats, seats + 2.0, seats + 1.0, seats + 0.0))


@pytest.mark.parametrize("opening_multiplier", [0.1, 1.0])
@pytest.mark.parametrize("budget", [7680.0, 13_440.0, 40_000.0])
def test_the_pacer_settles_on_the_budget_over_the_value_of_a_day(budget, opening_multiplier):
    delivery = lone_campaign(budget, np.inf, opening_multiplier).delivery
    expected = min(1, budget / (2 * 9600))
    np.testing.assert_allclose(delivery.multipliers[5 * 96 :], expected, rtol=0.005)
    assert delivery.daily_spend[5, 0] == pytest.approx(expected * 2 * 9600, rel=0.002)


def test_a_lifetime_budget_is_spread_evenly_over_like_days():
    delivery = lone_campaign(np.inf, 6 * 9600.0, 0.6).delivery
    np.testing.assert_allclose(delivery.daily_spend, 9600, rtol=0.02)
    np.testing.assert_allclose(delivery.multipliers[96:], 0.5, rtol=0.02)


def test_a_rerun_with_another_budget_meets_the_same_auctions(run):
    platform, spend = run.platform, run.delivery.daily_spend
    used = (spend / np.where(platform.plan.is_running, platform.plan.daily_budgets, 1)).min(axis=0)
    place = int(np.argmax(used))
    name = platform.campaigns.names[place]
    richer = platform.with_budget_scale(name, 1.5)
    one, other = (own.draw_traffic(np.random.default_rng(5)) for own in (platform, richer))
    for field in ("seconds", "devices", "invited", "values"):
        assert np.array_equal(getattr(one, field), getattr(other, field))
    assert platform.with_budget_scale(name, 1).run(run.traffic).revenue == run.revenue
    rerun = richer.run(run.traffic)
    extra_spend = (rerun.delivery.daily_spend - spend)[:, place].sum()
    assert 0 < rerun.revenue - run.revenue < extra_spend


def test_other_auctions_keep_each_days_volume_and_its_shock_to_values():
    platform = build_platform(10, 28_000, daily_shock=0.2, rng=0)
    one, other = (platform.draw_traffic(np.random.default_rng(seed)) for seed in (1, 2))
    assert not np.array_equal(one.values, other.values)
    for traffic in (one, other):
        assert np.array_equal(np.bincount(traffic.days), platform.calendar.n_auctions)
        levels = pd.Series(np.log(traffic.values).mean(axis=1)).groupby(traffic.days).mean()
        assert np.ptp(levels) > 0.2
        assert np.ptp(levels - np.log(platform.calendar.value_shocks)) < 0.05


def test_traffic_follows_the_week_the_hour_and_the_campaigns_reach():
    platform = build_platform(24, 70_000, daily_shock=0, rng=0)
    traffic, volumes = platform.draw_traffic(np.random.default_rng(0)), platform.calendar.n_auctions
    assert volumes.sum() == 70_000
    assert volumes[5:].mean() / volumes[1:4].mean() == pytest.approx(1.3, abs=0.001)
    hours = traffic.seconds // 3600 % 24
    by_hour = np.bincount(hours) / (70_000 / 24)
    assert (by_hour.min(), by_hour.max()) == pytest.approx((0.3, 1.7), abs=0.07)
    levels = np.exp(pd.Series(np.log(traffic.values).mean(axis=1)).groupby(hours).mean())
    assert levels.max() / levels.min() == pytest.approx(1.15 / 0.85, rel=0.05)
    invitations = np.bincount(traffic.invited.ravel())
    assert invitations[:4].mean() > 3 * invitations[-4:].mean()


def test_the_second_week_has_starts_stops_budget_changes_and_higher_bids():
    platform = build_platform(150, 14_000, 14, rng=0)
    plan, accounts = platform.plan, platform.campaigns.accounts
    budgets, is_running = plan.daily_budgets, plan.is_running
    assert np.all(budgets[:7] == budgets[0]) and np.all(plan.bid_scales[:7] == 1)
    assert np.sum(~is_running[0] & is_running[-1]) == np.sum(is_running[0] & ~is_running[-1]) == 10
    assert np.sum(is_running.all(axis=0) & (budgets[7] != budgets[-1])) == 25
    assert np.unique(plan.bid_scales[7:]).tolist() == [1, 1.12]
    assert np.unique(accounts).size == 30 and np.unique(accounts[plan.bid_scales[7] > 1]).size == 2
    assert np.array_equal(np.isinf(budgets).any(axis=0), plan.has_lifetime_budget)
    assert plan.has_lifetime_budget.sum() == 19
    steady = build_platform(20, 1400, 14, is_steady=True, rng=0).plan
    assert np.all(steady.daily_budgets == steady.daily_budgets[0]) and steady.bid_scales.max() == 1


def test_the_second_week_alone_repeats_what_happened_in_it(run):
    second, spend = run.from_day(7), run.delivery.daily_spend
    assert np.array_equal(second.delivery.daily_spend, spend[7:])
    left = run.platform.plan.lifetime_budgets - spend[:7].sum(axis=0)
    np.testing.assert_allclose(second.platform.plan.lifetime_budgets, left)
    market = logged_market(second)
    assert market.daily_budgets.index[0] == pd.Timestamp("2026-09-21")
    assert market.actuals.spend.sum() == pytest.approx(spend[7:].sum())


def test_a_campaign_that_runs_on_none_of_the_days_is_left_out_of_the_market(run):
    last_day = run.from_day(13)
    names = np.array(run.platform.campaigns.names)[last_day.platform.plan.is_running[0]]
    assert logged_market(last_day).buyers == tuple(names) and names.size == 28


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_the_chosen_share_of_campaigns_is_not_short_of_budget(share):
    market = mc.simulate("platform", 20, 28_000, unpaced_share=share, rng=0)
    assert np.mean(market.actuals.spend < 0.8 * market.budgets) == share


def test_the_report_has_each_campaigns_budgets_and_logged_spend_on_each_day(run, log):
    report = budget_report(run).set_index(["date", "campaign"])
    assert report.index.is_unique and len(report) == 14 * 30
    logged = log.groupby(["date", "campaign"]).price_paid.sum().reindex(report.index)
    np.testing.assert_allclose(report.spend, logged.fillna(0), atol=1e-9)
    assert logged[report.daily_budget == 0].isna().all() and (report.daily_budget == 0).any()
    assert (report.daily_budget.isna() <= report.lifetime_budget.notna()).all()
    assert report.groupby("campaign").account_id.nunique().eq(1).all()


def test_the_commands_files_agree_with_the_market(tmp_path):
    flags = ["--buyers", "16", "--auctions", "1400", "--days", "14", "--seed", "3"]
    command = CliRunner().invoke(cli, ["simulate", "platform", *flags, "--out", str(tmp_path)])
    assert command.exit_code == 0, command.output
    bids, report = (pd.read_csv(tmp_path / name) for name in ("bids.csv", "budgets.csv"))
    market = mc.simulate("platform", 16, 1400, n_days=14, rng=3)
    assert (market.n_auctions, market.n_buyers) == (1400, 16)

    bids["value"] = bids.bid / bids.pacing_multiplier
    values = bids.pivot(index="auction_id", columns="campaign", values="value").fillna(0)
    assert tuple(values.columns) == market.buyers
    every_auction = values.reindex(range(1, 1401), fill_value=0)  # one has no bid, and so no row
    np.testing.assert_allclose(every_auction, market.values.toarray(), rtol=1e-12)
    auctions, campaigns = bids.groupby("auction_id").first(), bids.groupby("campaign")
    attributes = market.attributes.iloc[auctions.index - 1]
    assert pd.to_datetime(auctions.timestamp).tolist() == attributes.time.tolist()
    assert auctions.device.tolist() == attributes.device.tolist()
    assert set(auctions.floor) == set(market.floor)
    np.testing.assert_allclose(campaigns.price_paid.sum(), market.actuals.spend)
    multipliers = campaigns.bid.sum() / campaigns.value.sum()
    np.testing.assert_allclose(multipliers, market.actuals.multipliers)

    daily = report.pivot(index="date", columns="campaign", values="daily_budget").fillna(np.inf)
    assert pd.to_datetime(daily.index).tolist() == market.daily_budgets.index.tolist()
    assert np.array_equal(daily, market.daily_budgets)
    lifetime = report.groupby("campaign").lifetime_budget.first().fillna(np.inf)
    assert np.array_equal(lifetime, market.total_caps) and np.isfinite(lifetime).sum() == 2
    assert set(report.time_zone) == {market.time_zone} and set(report.currency) == {market.currency}


def test_a_seed_fixes_the_week():
    one, same, other = (mc.simulate("platform", 10, 700, rng=seed) for seed in (3, 3, 4))
    assert one.daily_budgets.shape == (7, 10) and (one.daily_budgets > 0).all(axis=None)
    assert (one.values != same.values).nnz == 0 and (one.values != other.values).nnz > 0


def test_the_sample_has_two_weeks_readable_names_and_real_spend():
    market = sample_platform()
    assert market.daily_budgets.shape == (14, 60) and market.n_auctions == 35_000
    assert len({name.split(" | ")[0] for name in market.buyers}) == 12
    assert np.all(market.actuals.spend > 0) and np.all(market.actuals.spend <= market.budgets)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"law": "uniform", "n_days": 7}, "only with the law 'platform'"),
        ({"n_days": 0}, "n_days must be a whole number"),
        ({"n_days": 43}, "at most 42 days"),
        ({"n_buyers": 0}, "n_buyers"),
        ({"n_buyers": 5001}, "at most 5,000 campaigns"),
        ({"n_auctions": 6}, "at least 7 auctions"),
        ({"n_auctions": 10**9}, "at most 2,000,000 auctions"),
        ({"unpaced_share": 30}, "between 0 and 1"),
        ({"click_model": "model.json"}, "only with the law 'ipinyou'"),
        ({"rng": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.simulate(**{"law": "platform"} | arguments)


def test_a_rerun_that_makes_no_sense_is_refused(run):
    platform = run.platform
    with pytest.raises(mc.InputError, match="no campaign named 'acme'"):
        platform.with_budget_scale("acme", 2)
    with pytest.raises(mc.InputError, match="scale must be"):
        platform.with_budget_scale("C01", -1)
    with pytest.raises(mc.InputError, match="first_day must be"):
        run.from_day(14)
    for traffic in (run.traffic.from_day(7), replace(run.traffic, invited=run.traffic.invited + 1)):
        with pytest.raises(mc.InputError, match="other days or other campaigns"):
            platform.run(traffic)
