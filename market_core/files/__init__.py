"""Read analysts' files into a market, and write tables to files.

Others import ``api``, ``options``, ``notes``, ``limits``, ``export`` and ``templates``. The
dashboard and ``distributed`` take the steps of the sub-packages one at a time.
"""
