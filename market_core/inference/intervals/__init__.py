"""From draws to the table of intervals.

Others import ``quantities`` for its rows, ``rules`` for its ends, and ``outcome``, which every
method returns.
"""
