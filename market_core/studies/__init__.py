"""Checks of the model and its intervals: back-test, coverage, drift and the paper's experiments.

Front ends import ``back_test``, ``coverage``, ``drift``, ``comparison`` and ``experiments``.
Benchmarks also import ``population`` and ``trials``.
"""
