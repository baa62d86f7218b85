"""Resampling weights, and the summaries of a log that resampling needs.

Other packages import ``observed`` for those summaries, ``sampling`` to run draws, and ``weights``
for the resampling schemes.
"""
