"""Work out what the rows of a platform's budget report mean.

``dates`` finds the columns of dates, ``times`` works out what time each row is about, ``repeats``
sorts out the rows that are left for one advertiser and time, and ``history`` lines up changes.
``reading`` takes these steps in turn.
"""
