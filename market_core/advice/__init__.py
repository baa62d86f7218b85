"""What budgets cost, whom an advertiser meets, and what a goal needs.

Others import ``margins``, ``opportunities``, ``rivals`` and ``goals``.
"""
