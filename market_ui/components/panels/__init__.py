"""Whole panels that more than one page shows.

Each module draws one, from the smaller parts of ``components``.
"""
