"""The settings file, which together with the data gives the same numbers again.

Others import ``file`` and ``digests``.
"""
