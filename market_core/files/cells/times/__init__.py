"""Cells as times.

``parsing`` reads one column, ``zones`` finds the account's time zone, and ``of_log`` joins a log's
columns into one time on the account's clock.
"""
