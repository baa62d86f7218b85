"""The bootstraps of Liao and Kroer (2024), which docs/methods/paper.md describes.

Most of them perturb the log by a step ε = t^-d, for t auctions, and find the multipliers β^b of the
perturbed log. The theorems then make (β^b − β̂) / (ε√t) a draw of the estimate's error β̂ − β*. The
code calls the factor ε√t the ``stretch``.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from market_core.common.errors import (
    AssumptionWarning,
    FailedDrawsWarning,
    InferenceWarning,
    InputError,
    name_some,
)
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.inference.curvature.hessian import Hessian, estimate_hessian
from market_core.inference.curvature.linearised import classify, normal_response, respond
from market_core.inference.default.flags import buyer_flags
from market_core.inference.intervals.quantities import Quantities
from market_core.inference.intervals.rules import NormalRule, PercentileRule, Rule
from market_core.inference.options import DEFAULT_STEP_EXPONENT, Method, MethodOptions
from market_core.inference.outcome import Outcome
from market_core.inference.paper.numerical import is_unbounded, numerical_draws
from market_core.inference.paper.scope import beyond_the_theorems
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme


class PaperMethods:
    """Runs any one of the paper's methods on one equilibrium."""

    def __init__(self, observed: Observed, sampler: Sampler, options: MethodOptions) -> None:
        self._observed, self._sampler, self._options = observed, sampler, options
        self._quantities = Quantities(observed.equilibrium)
        self._multinomial = Scheme(observed.units)
        self._exponent = options.step_exponent or DEFAULT_STEP_EXPONENT
        self._stretch = observed.units.count ** (0.5 - self._exponent)

    def run(self, method: Method) -> Outcome:
        outcome = {
            "exchangeable": self._exchangeable,
            "numerical": self._numerical,
            "proximal": self._proximal,
            "adaptive": self._adaptive,
            "adaptive-unscaled": self._adaptive_unscaled,
            "normal": self._normal,
        }[method]()
        holds_estimate = method != "adaptive-unscaled"
        levels = replace(outcome.levels, method=method, holds_estimate=holds_estimate)
        return replace(outcome, levels=levels)

    def _exchangeable(self) -> Outcome:
        """Solve the log again under exchangeable weights (Theorem 1)."""
        observed, options = self._observed, self._options
        scheme = Scheme(observed.units, options.weights or "multinomial")
        scheme = replace(
            scheme,
            left_out_share=options.left_out_share or scheme.left_out_share,
            gamma_shape=options.gamma_shape or scheme.gamma_shape,
        )
        resolver = Resolver(observed.program, observed.multipliers)
        answers, failures = _without_unbounded(self._sampler.map(scheme, resolver))
        draws = self._quantities.at(answers[:, MULTIPLIERS], observed.in_money(answers[:, SPEND]))
        if scheme.spread != 1:
            draws = self._quantities.estimate + (draws - self._quantities.estimate) / scheme.spread
        description = f"exact re-solves with {scheme.kind} weights (c = {scheme.spread:.3g})"
        doubts = failures + self._warn_of("degenerate")
        return self._outcome(draws, PercentileRule((draws,)), "re-solve", description, doubts)

    def _numerical(self) -> Outcome:
        """Solve the log again under weights whose deviations from 1 are stretched (Theorem 3.1)."""
        observed, stretch = self._observed, self._stretch
        supply = observed.program.weights
        resolver = Resolver(observed.program, observed.multipliers)

        def solve(weights: np.ndarray) -> np.ndarray:
            return numerical_draws(observed, resolver, supply + stretch * (weights - supply))

        answers, failures = _without_unbounded(self._sampler.map(self._multinomial, solve))
        # A stretched move is closer to linear in logs, and to first order the two are the same.
        moves = np.log(answers[:, MULTIPLIERS] / observed.multipliers)
        errors = self._quantities.changes(moves, answers[:, SPEND] - observed.spend) / stretch
        description = f"re-solves with stretched weights, d = {self._exponent:g}"
        return self._reflected(
            errors, "re-solve", description, failures + self._warn_of("leftover")
        )

    def _proximal(self) -> Outcome:
        """Minimise a quadratic model of the objective under stretched shocks (Theorem 3.2)."""
        errors = self._quadratic_draws(~self._observed.program.is_limited) / self._stretch
        description = f"one quadratic program for each draw, d = {self._exponent:g}"
        return self._reflected(errors, "quadratic", description, self._warn_of("leftover"))

    def _adaptive(self) -> Outcome:
        """The proximal bootstrap, with the unpaced buyers held at their caps (Theorem 4)."""
        is_held, doubts = self._held_at_one(self._options.unpaced_threshold)
        errors = self._quadratic_draws(is_held) / self._stretch
        description = (
            f"one quadratic program for each draw, with {len(self._observed.names(is_held)):,} "
            f"advertisers held unpaced, d = {self._exponent:g}"
        )
        # The law is symmetric, but the cap cuts the stretched draws off on one side.
        draws, mirrored = self._quantities.estimate + errors, self._quantities.estimate - errors
        rule = PercentileRule((draws, mirrored))
        return self._outcome(draws, rule, "quadratic", description, doubts)

    def _adaptive_unscaled(self) -> Outcome:
        """Percentiles of the adaptive draws without rescaling, as in the paper's coverage table."""
        self._options = replace(self._options, hessian=self._options.hessian or "finite-difference")
        is_held, doubts = self._held_at_one(self._options.unpaced_threshold)
        draws = self._quantities.estimate + self._quadratic_draws(is_held)
        too_wide = AssumptionWarning(
            "This method does not rescale its draws, so its intervals are about "
            f"{self._stretch:.1f} times as wide as the paper's theorem calls for. Use it only to "
            "reproduce the paper's table."
        )
        description = f"percentiles of the raw adaptive draws, d = {self._exponent:g}"
        rule = PercentileRule((draws,))
        return self._outcome(draws, rule, "quadratic", description, (too_wide, *doubts))

    def _normal(self) -> Outcome:
        """Normal intervals, with the plug-in estimate of the limit law's covariance."""
        factor = self._quantities.changes(*normal_response(self._observed, self._hessian))
        noise = self._sampler.stream(0).standard_normal((self._sampler.n_draws, len(factor)))
        estimate = self._quantities.estimate
        return self._outcome(
            estimate + noise @ factor,
            NormalRule(estimate, factor),
            "normal",
            "estimate ± z plug-in standard errors",
            self._warn_of("degenerate"),
        )

    @cached_property
    def _hessian(self) -> Hessian:
        options = self._options
        kind = options.hessian or "laplacian"
        return estimate_hessian(self._observed, kind, options.hessian_step_exponent)

    @cached_property
    def _classes(self) -> np.ndarray:
        if not self._observed.equilibrium.model.has_pacing:
            return np.full(self._observed.spend.size, "paced")
        return classify(self._observed, self._hessian)

    def _quadratic_draws(self, is_held: np.ndarray) -> np.ndarray:
        """Every quantity's change in each draw of the quadratic model, still stretched.

        The buyers who are marked in ``is_held`` stay at their caps.
        """
        headroom = self._observed.headroom
        shocks = self._stretch * self._sampler.map(self._multinomial, self._observed.shocks)
        lower = np.where(is_held, headroom, -1.0)
        return self._quantities.changes(*respond(self._hessian, shocks, lower, headroom))

    def _held_at_one(
        self, threshold: float | None
    ) -> tuple[np.ndarray, tuple[InferenceWarning, ...]]:
        """Which buyers the adaptive bootstrap treats as unpaced, and any warnings about that.

        By default they are the buyers with leftover budget. With a ``threshold``, they are those
        whose multipliers are within that share of their caps, as in the paper.
        """
        observed, doubts = self._observed, self._warn_of("degenerate")
        if threshold is None:
            return observed.leftover > 0, doubts
        is_held = observed.multipliers > (1 - threshold) * observed.limits.caps
        if paced := observed.names(is_held & observed.is_paced):
            misjudged = AssumptionWarning(
                f"The unpaced threshold {threshold:.3g} holds {name_some(paced)} at 1, as if they "
                "were unpaced, although they spend their whole budgets. Their intervals therefore "
                "mean nothing. Lower the threshold."
            )
            doubts = (*doubts, misjudged)
        return is_held, doubts

    def _warn_of(self, forbidden: str) -> tuple[InferenceWarning, ...]:
        """A warning if any buyer is in the class that the method's theorem forbids."""
        names = self._observed.names(self._classes == forbidden)
        assumption = {
            "degenerate": "that nobody is at the edge of being paced, but the log puts {} there",
            "leftover": "that every budget is spent, but {} clearly had budget left",
        }[forbidden].format(name_some(names))
        message = (
            f"This method assumes {assumption}. Its intervals may miss the truth more often than "
            "they should. The method 'auto' does not need this assumption."
        )
        return (AssumptionWarning(message),) if names else ()

    def _reflected(
        self,
        errors: np.ndarray,
        engine: str,
        description: str,
        doubts: tuple[InferenceWarning, ...],
    ) -> Outcome:
        """An outcome whose intervals are the percentiles of the estimate minus each error.

        The truth is the estimate minus its error. The sign matters where the errors are skewed.
        """
        estimate = self._quantities.estimate
        rule = PercentileRule((estimate - errors,))
        return self._outcome(estimate + errors, rule, engine, description, doubts)

    def _outcome(
        self,
        draws: np.ndarray,
        rule: Rule,
        engine: str,
        description: str,
        doubts: tuple[InferenceWarning, ...],
    ) -> Outcome:
        doubts += beyond_the_theorems(self._observed)
        hessian = None if engine == "re-solve" else self._hessian
        is_borderline = self._classes == "degenerate"
        levels = self._quantities.estimates(draws, rule, buyer_flags(self._observed, is_borderline))
        return Outcome(self._observed, levels, engine, description, is_borderline, doubts, hessian)


def _without_unbounded(answers: np.ndarray) -> tuple[np.ndarray, tuple[InferenceWarning, ...]]:
    """Drop the draws that have no equilibrium, with a warning. Refuse if most have none."""
    kept = answers[~is_unbounded(answers[:, MULTIPLIERS])]
    if len(kept) == len(answers):
        return kept, ()
    count = (
        f"{len(answers) - len(kept):,} of {len(answers):,} resamples have no equilibrium, "
        "because they leave a buyer nothing of value"
    )
    if 2 * len(kept) < max(len(answers), 4):
        raise InputError(f"{count}. Use method='auto', whose resamples never drop an item.")
    return kept, (FailedDrawsWarning(f"{count}. They are left out, which narrows the intervals."),)
