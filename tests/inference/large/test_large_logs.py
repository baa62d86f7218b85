"""Large logs whose ties would mislead the quadratic model."""

import numpy as np
import pytest

import market_core as mc


def close_pair(noise, share):
    """In this share of the auctions, two advertisers' values are nearly proportional."""
    rng = np.random.default_rng(29)
    values = rng.random((20_000, 6))
    copy = values[:, 4] * 1.5 * (1 + noise * rng.random(20_000))
    values[:, 1] = np.where(rng.random(20_000) < share, copy, values[:, 1] * (share == 1))
    return mc.Market(values, 20_000 * np.array([0.02, 0.04 * share, 0.06, 0.1, 0.3, 0.5]))


def flat_prices():
    """The first advertiser spends its whole budget on ties, at a multiplier of 1."""
    return mc.Market((np.random.default_rng(0).random((12_000, 2)) < 0.9) * 1.0, [1500, np.inf])


@pytest.mark.parametrize(
    "market", [close_pair(1e-3, 1), close_pair(1e-2, 1), close_pair(1e-3, 0.1), flat_prices()]
)
def test_standard_errors_are_those_of_exact_re_solves(market):
    equilibrium = mc.solve(market)
    result = mc.bootstrap(equilibrium, n_resamples=400, rng=0)
    exact = mc.bootstrap(equilibrium, "exchangeable", 400, rng=1, weights="iid")
    assert result.engine == "piecewise" and result.flags.empty
    # Four times the noise between two sets of 400 draws.
    np.testing.assert_allclose(
        result.intervals().std_error, exact.intervals().std_error, rtol=0.2, atol=1e-8
    )
