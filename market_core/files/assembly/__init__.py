"""Assemble a market from the typed columns of the files.

For a log in memory, other packages import ``reader`` to make a draft and ``log`` to finish it.
``distributed`` runs the same ``bids``, ``budgets``, ``calendar``, ``advertisers`` and ``days`` on a
log in parts.
"""
