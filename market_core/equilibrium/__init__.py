"""From a market to its certified equilibrium.

Front ends import ``solve`` and ``result``. Inference also builds on ``bids``, ``bidders`` (the one
home of the floor's column), ``compiled`` and the two sub-packages.
"""
