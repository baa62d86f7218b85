"""The public names, which ``market_core`` hands on."""

from importlib.metadata import version

from market_core.advice.goals import BudgetGoal, budget_for
from market_core.advice.margins import budget_margins
from market_core.advice.opportunities import Opportunities, opportunities
from market_core.advice.rivals import rivals
from market_core.advice.splitting.split import BudgetSplit, split_budget
from market_core.common.errors import InferenceWarning, InputError, SolverError
from market_core.distributed.reading import read_partitioned
from market_core.equilibrium.passes.partitioned import PartitionedMarket
from market_core.equilibrium.result import Equilibrium
from market_core.equilibrium.solve import solve
from market_core.files.api import read_market, read_next_budgets
from market_core.files.notes import ReadingWarning
from market_core.inference.bootstrap import bootstrap
from market_core.inference.curvature.hessian import Hessian
from market_core.inference.paper.limit_law import LimitLaw, limit_law
from market_core.inference.paper.region import ConfidenceRegion, confidence_region
from market_core.inference.result import BootstrapResult
from market_core.market import Market
from market_core.scenarios.effect import Effect
from market_core.scenarios.experiments.arms import read_arms
from market_core.scenarios.experiments.compare import compare
from market_core.scenarios.experiments.planning import ExperimentPlan, plan_experiment
from market_core.scenarios.periods.explain import RevenueChange, explain_change
from market_core.scenarios.scenario import Scenario
from market_core.scenarios.sweep import sweep
from market_core.scenarios.what_if import what_if
from market_core.sources.ipinyou import ClickModel, fit_click_model, load_click_model
from market_core.sources.synthetic import simulate
from market_core.studies.back_test import BackTest, back_test
from market_core.studies.coverage import CoverageStudy, coverage_study
from market_core.studies.drift import DriftCheck, drift_check

__version__ = version("pacebound")
__all__ = [
    "BackTest",
    "BootstrapResult",
    "BudgetGoal",
    "BudgetSplit",
    "ClickModel",
    "ConfidenceRegion",
    "CoverageStudy",
    "DriftCheck",
    "Effect",
    "Equilibrium",
    "ExperimentPlan",
    "Hessian",
    "InferenceWarning",
    "InputError",
    "LimitLaw",
    "Market",
    "Opportunities",
    "PartitionedMarket",
    "ReadingWarning",
    "RevenueChange",
    "Scenario",
    "SolverError",
    "back_test",
    "bootstrap",
    "budget_for",
    "budget_margins",
    "compare",
    "confidence_region",
    "coverage_study",
    "drift_check",
    "explain_change",
    "fit_click_model",
    "limit_law",
    "load_click_model",
    "opportunities",
    "plan_experiment",
    "read_arms",
    "read_market",
    "read_next_budgets",
    "read_partitioned",
    "rivals",
    "simulate",
    "solve",
    "split_budget",
    "sweep",
    "what_if",
]
