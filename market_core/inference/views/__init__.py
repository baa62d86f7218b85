"""The default intervals for a part of the traffic, or for another period.

Others import ``segments`` and ``forecast``.
"""
