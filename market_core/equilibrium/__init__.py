"""Compute a market's equilibrium, and certify it against the definition.

Front ends import ``solve`` and ``result``. Inference also builds on ``bids``, ``bidders`` (the only
module that places the floor's column), ``compiled`` and the sub-packages.
"""
