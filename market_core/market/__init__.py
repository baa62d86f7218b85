"""A market, and what describes one: its model, its amounts, and what really happened in it.

Every later package may import every module here.
"""

from market_core.market.arguments import TIME, datetimes_in
from market_core.market.days import as_daily_budget
from market_core.market.market import Market, derive, targets_or_ones

__all__ = ["TIME", "Market", "as_daily_budget", "datetimes_in", "derive", "targets_or_ones"]
