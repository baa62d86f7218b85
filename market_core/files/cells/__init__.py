"""Turn a table of cells into typed columns, by rules that every reader shares.

``formats`` imports ``table`` and ``header`` to make a table. Readers import ``describe`` for the
``columns``' meaning, ``repeats`` and ``statuses`` for what an auction is and who competes in it,
and ``labels``, ``numbers`` and ``times`` to read cells.
"""
