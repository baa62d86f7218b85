"""From a table of cells to typed columns: the rules that every reader shares.

``formats`` imports ``table`` and ``header`` to make a table. Readers import ``columns`` for what
the columns mean, and ``labels``, ``numbers`` and ``times`` to read them.
"""
