import io

import numpy as np
import pytest
from scipy import stats

import market_core as mc
from benchmarks.effects import TREATMENT_SHARES, false_alarms
from market_core.common.errors import AssumptionWarning, ThinWarning

MARKET = mc.simulate("exponential", 4, 300, rng=0)


@pytest.mark.slow
@pytest.mark.long
def test_identical_arms_differ_about_one_time_in_twenty(n_markets=125):
    most = stats.binom.ppf(0.95, 250, 0.05) / 250  # what chance allows the full study of 250
    assert 0.01 <= false_alarms(min(TREATMENT_SHARES), n_markets, seed=5) <= most


def test_unequal_arms_are_put_on_one_scale():
    """The treatment is the control at a ninth of the traffic, with all money a tenth higher."""
    control = mc.Market(MARKET.values, 9 * MARKET.budgets, counts=np.full(300, 9))
    effect = mc.compare(
        control, mc.Market(1.1 * MARKET.values, 1.1 * MARKET.budgets), 50, 0, treatment_share=0.1
    )
    absolute, relative = (
        effect.intervals(relative=r).set_index("quantity").estimate for r in (False, True)
    )
    assert absolute["revenue"] == pytest.approx(0.1 * 10 * mc.solve(MARKET).revenue)
    assert relative["revenue"] == pytest.approx(0.1)
    np.testing.assert_allclose(absolute["multiplier"], 0, atol=1e-12)


def test_luck_in_the_split_of_traffic_is_no_effect_but_a_larger_budget_is():
    values = np.random.default_rng(0).random((2000, 2))
    control = mc.Market(values[:1780], [90, 180])

    def revenue(budgets):
        table = mc.compare(control, mc.Market(values[1780:], budgets), 50, 0).intervals(
            relative=True
        )
        return table.set_index("quantity").estimate["revenue"]

    assert revenue([10, 20]) == pytest.approx(0, abs=1e-12)
    assert revenue([20, 40]) == pytest.approx((60 / 220) / (270 / 1780) - 1)


@pytest.mark.parametrize(
    ("before", "after", "n_treated", "change"),
    [
        ([30, 60, 200], [33, 66, 200], 1000, 9 / 290),
        ([30.03, 55.02, 18.5], [3.34, 6.11, 2.06], 215, 0),
        ([50, 50, 50], [50, 60, 50], 1020, 1 / 15),
    ],
)
def test_the_plan_is_read_from_unchanged_budgets_despite_rounding(before, after, n_treated, change):
    values = np.random.default_rng(0).random((2000, 3))
    arms = mc.Market(values[n_treated:], before), mc.Market(values[:n_treated], after)
    table = mc.compare(*arms, 50, rng=0).intervals(relative=True).set_index("quantity")
    assert table.estimate["revenue"] == pytest.approx(change, abs=1e-12)


def test_a_warning_or_flag_of_one_arm_names_it():
    values = np.random.default_rng(0).random((800, 2))
    rare = values[400:] * [1, 0.01]
    effect = mc.compare(mc.Market(values[:400], [9, 9]), mc.Market(rare, [999, 9]), 50, rng=0)
    (thin,) = (each for each in effect.warnings if isinstance(each, ThinWarning))
    assert str(thin).startswith("Treatment: Thin")
    assert effect.flags.set_index("buyer").explanation["1"].startswith("Treatment: ")


def test_an_unknown_or_impossible_plan_is_warned_of():
    richer = mc.Market(MARKET.values, 1.3 * MARKET.budgets, MARKET.buyers)
    with pytest.warns(AssumptionWarning, match="Give the treatment's planned share"):
        mc.compare(MARKET, richer, 20)
    with pytest.warns(AssumptionWarning, match="far from the 10.0% given"):
        mc.compare(MARKET, MARKET, 20, treatment_share=0.1)


def test_an_advertiser_in_one_arm_only_is_reported():
    with pytest.warns(AssumptionWarning, match="Only in the treatment arm: 'A4'"):
        effect = mc.compare(mc.Scenario(remove="A4").apply(MARKET), MARKET, 50, rng=0)
    assert "'A4'" in str(effect.warnings[0])
    silent = mc.Market(MARKET.values * [1, 1, 1, 0], MARKET.budgets, MARKET.buyers)
    assert mc.compare(silent, MARKET, 50, rng=0).intervals().equals(effect.intervals())
    table = effect.intervals()
    assert list(table.quantity[table.buyer == "A4"]) == ["spend", "value"]
    assert "A4" not in set(effect.intervals(relative=True).buyer)


def test_an_arm_column_splits_the_log_and_the_budgets_and_keeps_the_clusters():
    log = b"auction,advertiser,bid,group,user\n1,x,1,new,u\n2,x,2,old,u\n2,y,3,old,u\n3,y,4,old,v\n"
    options = {"budgets": {"x": 3, "y": 6}, "arm_column": "group", "cluster_column": "user"}
    control, treatment = mc.read_arms(io.BytesIO(log), control="old", **options)
    assert control.values.tolist() == [[2, 3], [0, 4]] and treatment.values.tolist() == [[1, 0]]
    assert control.budgets.tolist() == [2, 4] and treatment.budgets.tolist() == [1, 2]
    assert len(set(control.clusters)) == 2
    with pytest.raises(mc.InputError, match="which arm is the control: 'new' or 'old'"):
        mc.read_arms(io.BytesIO(log), **options)


def test_the_arms_are_read_in_one_pass_over_the_file():
    class Counting(io.BytesIO):
        n_rewinds = 0

        def seek(self, *place):
            self.n_rewinds += 1
            return super().seek(*place)

    log = Counting(b"auction,advertiser,bid,Arm\n1,x,1,a\n2,x,2,b\n")
    control, _ = mc.read_arms(log, {"x": 3}, arm_column="arm")
    assert control.values.tolist() == [[1]] and log.n_rewinds == 1
