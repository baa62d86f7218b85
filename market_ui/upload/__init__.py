"""Uploads: files, choices, what was understood, and budgets.

The Data page imports ``panel``; the A/B test imports ``reading`` and ``choices``.
"""
