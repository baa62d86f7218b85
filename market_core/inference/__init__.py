"""From one equilibrium to draws, intervals and regions.

Front ends import ``bootstrap``, ``result``, ``options`` and ``warm_up``. Scenarios and studies,
which run many bootstraps, also use the sub-packages.
"""
