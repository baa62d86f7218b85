"""Many markets at once: coverage, drift and the paper's experiments.

Front ends import ``coverage``, ``drift``, ``comparison`` and ``experiments``; benchmarks also
``population`` and ``trials``.
"""
