"""Why revenue moved between two periods.

``pairs`` matches the periods' days, ``chain`` splits the change on one pair of days into its
causes, and ``explain`` adds the pairs up with intervals.
"""
