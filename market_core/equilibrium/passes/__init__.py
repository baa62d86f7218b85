"""Passes over a log in parts, which shrink it to a small program for ``active_set``.

Others import ``parts`` to write a pass, ``partitioned`` for a market that stays in parts,
``awards`` for its sales, and ``reduction`` to screen it.
"""
