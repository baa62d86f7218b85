"""Read cells as times.

``parsing`` reads one column, and ``zones`` finds the account's time zone. ``of_log`` joins a log's
columns into one time for each row, in that zone.
"""
