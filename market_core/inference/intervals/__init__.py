"""From draws to the table of intervals.

Others import ``estimates`` for the table, ``quantities`` for its rows and ``rules`` for its ends.
"""
