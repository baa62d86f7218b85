"""``bootstrap``: how much would the equilibrium differ on another sample of the same traffic?"""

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
    """Simulate the equilibrium's sampling error, to get confidence intervals at any level.

    Parameters
    ----------
    equilibrium : Equilibrium
        The result of `solve`.
    method : str
        The method that makes the draws. The default, "auto", needs no tuning. The paper's methods
        are "exchangeable", "numerical", "proximal", "adaptive", "adaptive-unscaled" and "normal".
    n_resamples : int
        The number of bootstrap resamples. With more, the ends of the intervals depend less on the
        seed, and the work takes longer.
    rng : int or Generator, optional
        The seed or generator for the random draws. The same seed gives the same result.
    weights : {"multinomial", "without-replacement", "iid"}, optional
        How the method "exchangeable" reweights the auctions. The default is "multinomial".
    left_out_share : float, optional
        The share of the log that each resample leaves out, with the weights "without-replacement".
        The default is 0.25.
    gamma_shape : float, optional
        The shape of the gamma distribution of the weights "iid". The default is 1, which gives the
        Bayesian bootstrap.
    step_exponent : float, optional
        The exponent d in the paper's step ε = t^-d, for t auctions. It applies to "numerical",
        "proximal" and the two adaptive methods. The default is 0.3.
    hessian : {"laplacian", "finite-difference"}, optional
        How the Hessian is estimated, for "proximal", "normal" and the two adaptive methods. The
        default is "laplacian".
    hessian_step_exponent : float, optional
        The exponent d in the Hessian's relative step t^-d, for t auctions. By default it is 0.4 for
        finite differences, and the Laplacian chooses its step from the data.
    unpaced_threshold : float, optional
        How near to 1 a multiplier must be for the adaptive methods to treat its buyer as unpaced.
        Multipliers above 1 − threshold are held at 1, as in the paper. By default the buyers with
        budget left are held.
    n_jobs : int, optional
        The number of threads. It does not change the result.
    batch_size : int, optional
        The number of resamples whose weights each thread holds in memory at once. It does not
        change the result.
    progress : callable, optional
        A function that is called as ``progress(done, total)`` while the work goes on. If it raises
        an exception, the work stops.

    Returns
    -------
    BootstrapResult
        The draws. Its method ``intervals`` gives the table of confidence intervals.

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
    """Report that the work is done, and issue the warnings at the public function's caller."""
    sampler.report_done()
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)


def run_method(
    observed: Observed, method: Method, options: MethodOptions, sampler: Sampler
) -> BootstrapResult:
    """Run a bootstrap method as `bootstrap` does, but without issuing its warnings."""
    return BootstrapResult(method, outcome_of(observed, method, options, sampler))


def outcome_of(
    observed: Observed, method: Method, options: MethodOptions, sampler: Sampler
) -> Outcome:
    """Check that the options suit the method, and run the default method or one of the paper's."""
    options.check_for(method, observed.equilibrium.model)
    if method == "auto":
        return Outcome.of(Resamples(observed, sampler))
    require_one_period(observed, f"The method {method!r}", "Use the method 'auto'")
    return PaperMethods(observed, sampler, options).run(method)
