"""Accounts add up to their campaigns, and their gains come from raising those together."""

import numpy as np
import pytest

import market_core as mc
from market_core.market import derive
from market_core.market.actuals import Actuals

ACCOUNTS = ["x", "x", "y", "y", "z", "z"]


@pytest.fixture(scope="module")
def at():
    market = mc.simulate("platform", 6, 1400, n_days=2, rng=1)
    return mc.solve(derive(market, accounts=ACCOUNTS))


def estimates(table, quantity):
    return table[table.quantity == quantity].set_index("buyer").estimate


def summed(table, quantity, at):
    return estimates(table, quantity)[list(at.market.buyers)].groupby(ACCOUNTS).sum()


@pytest.mark.parametrize("quantity", ["spend", "value"])
def test_levels_and_changes_add_up(at, quantity):
    effect = mc.what_if(at, mc.Scenario(value_scale={"x": 1.3}), 30, 0)
    for result in (mc.bootstrap(at, n_resamples=30, rng=0), effect):
        found = estimates(result.intervals(group="account"), quantity)
        assert found.to_dict() == pytest.approx(summed(result.intervals(), quantity, at).to_dict())


def test_an_account_of_everyone_has_the_interval_of_revenue(at):
    market = derive(at.market, accounts=["all"] * 6)
    table = mc.bootstrap(mc.solve(market), n_resamples=60, rng=0).intervals(group="account")
    ends = table.set_index("quantity")[["lower", "upper"]]
    # They share their draws, and differ only in the allowance for wins that the log lacks.
    lower, upper = ends.loc["revenue"]
    assert list(ends.loc["spend"]) == pytest.approx([lower, upper], abs=(upper - lower) / 100)


def test_the_ends_move_out_by_what_the_pacer_really_missed():
    def ends(**actuals):
        market = mc.Market([[10, 1]] * 50, [100, 500], accounts=["x", "y"], **actuals)
        table = mc.bootstrap(mc.solve(market), n_resamples=20, rng=0).intervals(group="account")
        return table[["lower", "upper"]].to_numpy()[0]

    missed = ends(actuals=Actuals(spend=np.array([93, np.nan]))) - ends()
    assert missed == pytest.approx([-7, 0])


def test_campaigns_that_outbid_each_other_gain_no_value_together():
    market = mc.Market([[10, 10]] * 40, [50, 50], ["a", "b"], accounts=["x", "x"])
    found = mc.opportunities(mc.solve(market), 1.2, 20, 0)
    assert found.table().value_gain.min() > 10
    account = found.table(group="account").iloc[0]
    assert [account.value_gain, account.revenue_gain] == pytest.approx([0, 20], abs=1e-6)


def test_an_accounts_gain_is_that_of_solving_its_scenario(at):
    gains = estimates(mc.opportunities(at, 1.2, 20, 0).intervals(group="account"), "revenue_gain")
    for account, gain in gains.items():
        factors = {
            n: 1.2 for n, own in zip(at.market.buyers, ACCOUNTS, strict=True) if own == account
        }
        changed = mc.solve(mc.Scenario(budget_scale=factors).apply(at.market))
        assert gain == pytest.approx(changed.revenue - at.revenue, abs=1e-6)


def test_a_scenario_names_an_account_and_a_campaigns_own_entry_goes_first():
    market = mc.Market([[3, 2, 1]], [10, 30, 5], ["a", "b", "c"], accounts={"a": "x", "b": "x"})
    assert list(mc.Scenario(budgets={"x": 80}).apply(market).budgets) == [20, 60, 5]
    assert list(mc.Scenario(budget_scale={"x": 2, "a": 3}).apply(market).budgets) == [30, 60, 5]
    assert mc.Scenario(remove=["x"]).apply(market).buyers == ("c",)


def test_a_market_without_accounts_says_how_to_give_them():
    result = mc.bootstrap(mc.solve(mc.Market([[2, 1]] * 9, [1, 9])), n_resamples=20, rng=0)
    with pytest.raises(mc.InputError, match="has no accounts"):
        result.intervals(group="account")


NAMED = mc.Market(
    [[10, 4, 3, 2]] * 20,
    [50, 20, 30, 500],
    ["acme", "acme 2", "pool", "dune"],
    accounts=["acme", "acme", "y", "y"],
    shared_budgets={"spring": "pool", "fall": "pool"},
)


@pytest.mark.parametrize(
    ("changes", "budgets", "note"),
    [
        ({"remove": ["spring"]}, [50, 20, 500], "applies to 'spring', 'fall'"),
        ({"budgets": {"spring": 9, "fall": 9}}, [50, 20, 9, 500], "whole shared budget 'pool'"),
        ({"budget_scale": {"acme": 2}}, [100, 20, 30, 500], "also name 'acme 2'"),
        ({"budget_scale": {"y": 2}}, [50, 20, 60, 1000], "the account, which has 'pool', 'dune'"),
        ({"budget_scale": {"y": 2}, "budgets": {"fall": 9}}, [50, 20, 9, 1000], "not applied to"),
        ({"budget_scale": {"acme": 2, "acme 2": 2}}, [100, 40, 30, 500], ""),
    ],
)
def test_the_notes_say_what_a_name_was_taken_to_mean(changes, budgets, note):
    effect = mc.what_if(NAMED, mc.Scenario(**changes), 20, 0)
    assert list(effect.changed.market.budgets) == budgets
    assert note in " ".join(effect.notes) and bool(effect.notes) == bool(note)


@pytest.mark.parametrize(
    "changes",
    [
        {"budgets": {"spring": 30, "fall": 200}},
        {"budgets": {"spring": 30}, "budget_scale": {"fall": 2}},
        {"value_scale": {"spring": 2}, "remove": ["fall"]},
    ],
)
def test_entries_for_campaigns_on_one_budget_must_agree(changes):
    with pytest.raises(mc.InputError, match=r"'spring' and 'fall'.* bid as one advertiser"):
        mc.Scenario(**changes).apply(NAMED)
