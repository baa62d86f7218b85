"""The default intervals for a part of the traffic.

Others import ``segments`` and ``levels``.
"""
