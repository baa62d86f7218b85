"""The code that turns draws into the table of intervals.

Other packages import ``estimates`` for the table, ``quantities`` for its rows, and ``rules`` for
the ends of the intervals.
"""
