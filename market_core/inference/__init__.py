"""Confidence intervals, confidence regions and forecasts for one equilibrium.

Front ends import ``bootstrap``, ``result``, ``options`` and ``warm_up``. Scenarios and studies,
which run many bootstraps, also use the sub-packages.
"""
