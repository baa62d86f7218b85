"""From typed columns to a market.

In memory, others import ``reader`` for a draft and ``log`` to finish it. ``distributed`` runs the
same ``bids``, ``budgets``, ``calendar``, ``advertisers`` and ``days`` on a log in parts.
"""
