"""Simulated markets.

Others import ``synthetic``, the samples in ``week`` and ``two_weeks``, and the names that
``ipinyou`` and ``platform`` list.
"""
