"""Shares an amount of money out among campaigns' budgets.

``pot`` holds the amount and the limits on each budget, ``search`` finds a good split, and ``split``
estimates the split's gain.
"""
