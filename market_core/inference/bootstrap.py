"""``bootstrap``: how far would the equilibrium move on another day's traffic?"""

import warnings
from collections.abc import Iterable
from dataclasses import replace

from market_core.common.errors import InferenceWarning, Seed, require_count
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.curvature.hessian import HessianKind
from market_core.inference.options import Method, MethodOptions
from market_core.inference.outcome import Outcome
from market_core.inference.paper.methods import PaperMethods
from market_core.inference.paper.scope import require_one_period
from market_core.inference.resamples import Resamples
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Weights
from market_core.inference.result import BootstrapResult


def bootstrap(
    equilibrium: Equilibrium,
    method: Method = "auto",
    n_resamples: int = 1000,
    rng: Seed = None,
    *,
    weights: Weights | None = None,
    left_out_share: float | None = None,
    gamma_shape: float | None = None,
    step_exponent: float | None = None,
    hessian: HessianKind | None = None,
    hessian_step_exponent: float | None = None,
    unpaced_threshold: float | None = None,
    n_jobs: int | None = None,
    batch_size: int | None = None,
    progress: Progress | None = None,
) -> BootstrapResult:
    """Draw the equilibrium's sampling error, from which intervals at any level follow.

    Parameters
    ----------
    equilibrium : Equilibrium
        From `solve`.
    method : str
        "auto" needs no tuning. The paper's are "exchangeable", "numerical", "proximal",
        "adaptive", "adaptive-unscaled" and "normal".
    n_resamples : int
        More give steadier ends.
    rng : int or Generator, optional
        The same seed gives the same result.
    weights : {"multinomial", "without-replacement", "iid"}, optional
        For "exchangeable"; by default multinomial.
    left_out_share : float, optional
        For weights without replacement; by default 0.25.
    gamma_shape : float, optional
        For i.i.d. weights; by default 1.
    step_exponent : float, optional
        The d of the paper's step ε = t^-d; by default 0.3.
    hessian : {"laplacian", "finite-difference"}
        The estimate of the Hessian.
    hessian_step_exponent : float, optional
        Its relative step is the number of auctions to minus this.
    unpaced_threshold : float, optional
        For "adaptive": hold multipliers above 1 − threshold at 1, as the paper does. By default
        those with budget left are held.
    n_jobs, batch_size : int, optional
        Threads, and resamples held at once by each. Neither changes a result.
    progress : callable, optional
        Called with (done, total). An exception from it stops the work.

    Returns
    -------
    BootstrapResult

    References
    ----------
    .. [1] Liao and Kroer, "Bootstrapping Fisher Market Equilibrium and First-Price Pacing
       Equilibrium", ICML 2024.

    Examples
    --------
    >>> equilibrium = mc.solve(mc.simulate("exponential", 4, 500, rng=0))
    >>> revenue = mc.bootstrap(equilibrium, rng=0).intervals().set_index("quantity").loc["revenue"]
    >>> print(revenue.lower < equilibrium.revenue < revenue.upper)
    True
    """
    observed = Observed.of(equilibrium)
    options = MethodOptions(
        weights,
        left_out_share,
        gamma_shape,
        step_exponent,
        hessian,
        hessian_step_exponent,
        unpaced_threshold,
    )
    for name, count in (("n_jobs", n_jobs), ("batch_size", batch_size)):
        if count is not None:
            require_count(name, count, 1)
    sampler = Sampler.checked(observed, n_resamples, rng)
    sampler = replace(sampler, n_jobs=n_jobs, batch_size=batch_size, progress=progress)
    result = run_method(observed, method, options, sampler)
    finish(result.warnings, sampler)
    return result


def finish(doubts: Iterable[InferenceWarning], sampler: Sampler) -> None:
    """Complete the progress, and raise the warnings at the line that called the public function."""
    sampler.report_done()
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)


def run_method(
    observed: Observed, method: Method, options: MethodOptions, sampler: Sampler
) -> BootstrapResult:
    """The same without raising warnings, for callers that run it many times."""
    return BootstrapResult(method, outcome_of(observed, method, options, sampler))


def outcome_of(
    observed: Observed, method: Method, options: MethodOptions, sampler: Sampler
) -> Outcome:
    options.check_for(method, observed.equilibrium.model)
    if method == "auto":
        return Outcome.of(Resamples(observed, sampler))
    require_one_period(observed, f"The method {method!r}", "Use the method 'auto'")
    return PaperMethods(observed, sampler, options).run(method)
