"""A simulated ad platform whose budgets are paced by feedback, as real ones are.

The platform is the independent judge of Pacebound's answers, so it shares no code with the solver.
Others import the names that are listed here.
"""

from market_core.sources.platform.building import build_platform
from market_core.sources.platform.records import bid_log, budget_report, logged_market
from market_core.sources.platform.running import Platform, Run

__all__ = ["Platform", "Run", "bid_log", "budget_report", "build_platform", "logged_market"]
