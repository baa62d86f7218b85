"""Sharing an amount out among campaigns' budgets.

``pot`` says what may be done, ``search`` finds a good split, and ``split`` measures its gain.
"""
