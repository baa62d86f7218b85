"""Runs every method of making intervals on one market, to compare them."""

import pandas as pd

from market_core.common.errors import AssumptionWarning, FailedDrawsWarning, InputError
from market_core.common.parallel import Progress
from market_core.equilibrium.result import Equilibrium
from market_core.inference.bootstrap import run_method
from market_core.inference.options import MethodOptions, methods_for
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler


def compare_methods(
    equilibrium: Equilibrium,
    n_resamples: int,
    seed: int,
    confidence_level: float = 0.95,
    progress: Progress | None = None,
) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """Return all methods' intervals in one table, and a list of (method, caveat) pairs.

    A caveat is a warning that the method's assumptions fail, or the reason why it could not be run.
    """
    observed = Observed.of(equilibrium)
    sampler = Sampler.checked(observed, n_resamples, seed).reporting_to(progress)
    methods = [name for name in methods_for(equilibrium.model) if name != "adaptive-unscaled"]
    tables, caveats = [], []
    for number, method in enumerate(methods):
        try:
            result = run_method(
                observed, method, MethodOptions(), sampler.phase(number, len(methods))
            )
        except InputError as refusal:
            caveats.append((str(method), f"Left out. {refusal}"))
            continue
        tables.append(result.intervals(confidence_level))
        caveats += [
            (method, str(warning))
            for warning in result.warnings
            if isinstance(warning, AssumptionWarning | FailedDrawsWarning)
        ]
    return pd.concat(tables, ignore_index=True), caveats
