"""Resampling weights, and what they weigh.

Others import ``observed`` for what a log shows, ``sampling`` to run draws, and ``weights`` for the
schemes.
"""
