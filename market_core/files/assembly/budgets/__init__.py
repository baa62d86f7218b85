"""Read budgets from a file of their own, from columns of the bids, or from amounts in Python.

Each source becomes ``rows`` of budgets. ``report`` works out what the rows of a platform's report
mean, ``periods`` spreads the rows over the log's days, and ``totals`` holds the result. Readers
start at ``sources``.
"""

from market_core.files.assembly.budgets.sources import Budgets

__all__ = ["Budgets"]
