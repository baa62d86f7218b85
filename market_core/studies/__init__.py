"""Checks: the back-test, coverage, drift and the paper's experiments.

Front ends import ``back_test``, ``coverage``, ``drift``, ``comparison`` and ``experiments``;
benchmarks also ``population`` and ``trials``.
"""
