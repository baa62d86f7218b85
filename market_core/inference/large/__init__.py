"""Draws for a large log, without re-solving it.

The default method imports ``local_model`` and ``losses``.
"""
