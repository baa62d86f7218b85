"""The settings file: enough, with the data, to give the same numbers again.

Others import ``analysis`` and ``digests``.
"""
