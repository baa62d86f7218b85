"""Budget-split experiments: their size, their arms and their effect.

Others import ``planning``, ``arms`` and ``compare``.
"""
