"""Pacing equilibria with confidence intervals. Only the names in ``__all__`` are public."""

from market_core.distributed.reading import read_partitioned
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.errors import InferenceWarning, InputError, SolverError
from market_core.files import ReadingWarning, read_market
from market_core.inference.bootstrap import bootstrap
from market_core.inference.limit_law import LimitLaw, limit_law
from market_core.inference.region import confidence_region
from market_core.inference.result import BootstrapResult
from market_core.market import Market
from market_core.scenarios.arms import read_arms
from market_core.scenarios.compare import compare
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.sweep import budget_margins, sweep
from market_core.scenarios.what_if import what_if
from market_core.sources.ipinyou import fit_click_model, load_click_model
from market_core.sources.synthetic import simulate
from market_core.studies.coverage import coverage_study
from market_core.studies.drift import drift_check

__all__ = [
    "BootstrapResult",
    "Equilibrium",
    "InferenceWarning",
    "InputError",
    "LimitLaw",
    "Market",
    "ReadingWarning",
    "Scenario",
    "SolverError",
    "bootstrap",
    "budget_margins",
    "compare",
    "confidence_region",
    "coverage_study",
    "drift_check",
    "fit_click_model",
    "limit_law",
    "load_click_model",
    "read_arms",
    "read_market",
    "read_partitioned",
    "simulate",
    "solve",
    "sweep",
    "what_if",
]
