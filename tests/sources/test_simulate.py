import numpy as np
import pytest
from scipy import stats

import market_core as mc


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("uniform", stats.uniform),
        ("exponential", stats.expon),
        ("truncated-normal", stats.halfnorm),
    ],
)
def test_values_follow_their_law(law, reference):
    values = mc.simulate(law, 4, 5000, rng=0).values
    assert stats.kstest(values.ravel(), reference.cdf).statistic < 0.015


@pytest.mark.parametrize("law", ["uniform", "exponential", "truncated-normal", "ipinyou"])
@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_the_chosen_share_is_unpaced(law, share):
    equilibrium = mc.solve(mc.simulate(law, 10, 20_000, unpaced_share=share, rng=1))
    assert np.mean(~equilibrium.paced) == share


def test_a_seed_fixes_the_market():
    one, same, other = (mc.simulate("ipinyou", rng=seed) for seed in (3, 3, 4))
    assert np.array_equal(one.values, same.values) and np.array_equal(one.budgets, same.budgets)
    assert not np.array_equal(one.values, other.values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"law": "normal"}, "law must be one of"),
        ({"n_buyers": 0}, "n_buyers"),
        ({"unpaced_share": 30}, "between 0 and 1"),
        ({"n_auctions": 10**9}, "Ask for fewer"),
        ({"rng": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.simulate(**arguments)


def test_the_long_tail_has_its_reach_and_its_share_unpaced():
    market = mc.simulate("long-tail", 20, 50_000, unpaced_share=0.4, rng=0)
    reach = 1 / (np.arange(20) + 3)
    in_an_auction = 1 - (1 - reach / reach.sum()) ** 6
    np.testing.assert_allclose((market.values > 0).mean(axis=0), in_an_auction, atol=0.01)
    equilibrium = mc.solve(market)
    assert np.sum(equilibrium.spend < 0.7 * market.budgets) == 8
