"""From analysts' files to a market, and from tables to files.

Others import ``api``, ``options``, ``notes``, ``limits``, ``export`` and ``templates``. The
dashboard and ``distributed`` take the steps of the sub-packages one at a time.
"""
