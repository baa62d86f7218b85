import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import market_core as mc
from market_core.inference.curvature.quadratic import minimise_quadratics
from market_core.studies.population import designed

N = 6


def setting(seed, classes):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(N, N))
    law = mc.LimitLaw(root @ root.T + 0.2 * np.eye(N), np.eye(N), classes)
    return law, rng.normal(size=(200, N))


def standardised(law, gradient):
    inverse = np.linalg.inv(law.hessian)
    d = np.sqrt(np.diag(inverse))
    return d, inverse / np.outer(d, d), -inverse @ gradient / d


def on_face(law, gradient, held):
    free = [i for i in range(N) if i not in held]
    point = np.zeros(N)
    point[free] = -np.linalg.solve(law.hessian[np.ix_(free, free)], gradient[free])
    return point


def test_no_degenerate_buyer_gives_the_pseudo_inverse():
    law, gradients = setting(0, ["leftover"] * 2 + ["paced"] * 4)
    p = np.diag([0, 0, 1, 1, 1, 1])
    expected = -gradients @ np.linalg.pinv(p @ law.hessian @ p)
    np.testing.assert_allclose(law.project(gradients), expected, atol=1e-9)


def test_one_degenerate_buyer_gives_the_papers_closed_form():
    law, gradients = setting(1, ["degenerate"] + ["paced"] * 5)
    for gradient in gradients:
        d, rho, z = standardised(law, gradient)
        expected = d * (z if z[0] < 0 else z - rho[0] * z[0])
        np.testing.assert_allclose(law.project(gradient), expected, atol=1e-9)


def test_two_degenerate_buyers_give_the_papers_closed_form():
    law, gradients = setting(2, ["degenerate"] * 2 + ["paced"] * 4)
    cases = set()
    for gradient in gradients:
        d, rho, z = standardised(law, gradient)
        conditions = [
            z[0] < 0 and z[1] < 0,
            z[0] >= 0 and z[1] - rho[0, 1] * z[0] < 0,
            z[1] >= 0 and z[0] - rho[0, 1] * z[1] < 0,
            True,
        ]
        points = (
            d * z,
            d * (z - rho[0] * z[0]),
            d * (z - rho[1] * z[1]),
            on_face(law, gradient, [0, 1]),
        )
        cases.add(case := conditions.index(True))
        np.testing.assert_allclose(law.project(gradient), points[case], atol=1e-9)
    assert cases == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(4))
def test_more_degenerate_buyers_give_the_best_feasible_face(seed):
    law, gradients = setting(seed, ["leftover"] + ["degenerate"] * 4 + ["paced"])
    faces = [(0, *held) for size in range(5) for held in itertools.combinations(range(1, 5), size)]
    for gradient in gradients:
        points = [on_face(law, gradient, face) for face in faces]
        feasible = [point for point in points if point[1:5].max() <= 1e-12]
        best = min(feasible, key=lambda h, g=gradient: g @ h + h @ law.hessian @ h / 2)
        np.testing.assert_allclose(law.project(gradient), best, atol=1e-9)


def test_two_sided_programs_agree_with_bounded_least_squares():
    law, gradients = setting(5, ["paced"] * N)
    lower, upper, root = np.full(N, -0.3), np.linspace(0, 1, N), np.linalg.cholesky(law.hessian)
    moves = minimise_quadratics(law.hessian, gradients, lower, upper)
    for gradient, move in zip(gradients, moves, strict=True):
        target = -np.linalg.solve(root, gradient)
        expected = optimize.lsq_linear(root.T, target, (lower, upper), method="bvls").x
        np.testing.assert_allclose(move, expected, atol=1e-8)


def test_the_estimated_law_has_the_true_classes_and_matches_independent_markets():
    rng, t = np.random.default_rng(0), 5000
    truth = np.array([1, 1, 0.7, 0.6])
    population = designed(rng.exponential(size=(500_000, 4)), truth, np.array([2, 1, 1, 1]))
    law = mc.limit_law(mc.solve(population.draw(10 * t, rng)))
    assert law.classes == ("leftover", "degenerate", "paced", "paced")
    errors = [mc.solve(population.draw(t, rng)).multipliers - truth for _ in range(800)]
    for true, sampled in zip(np.sqrt(t) * np.transpose(errors), law.sample(8000, 1).T, strict=True):
        assert stats.ks_2samp(true, sampled, method="asymp").statistic < 0.08


def test_a_matrix_that_is_not_a_hessian_is_refused():
    with pytest.raises(mc.InputError, match="positive definite"):
        mc.LimitLaw([[1, 2], [2, 1]], np.eye(2), ["paced", "paced"])


def test_sampling_reports_progress_and_so_can_be_stopped():
    law, seen = mc.LimitLaw(np.eye(30), np.eye(30), ["degenerate"] * 30), []
    draws = law.sample(2000, 0, progress=lambda *step: seen.append(step))
    assert len(seen) > 2 and seen[-1][0] == seen[-1][1]
    np.testing.assert_array_equal(draws, law.sample(2000, 0))
