"""The Campaign page's panels.

Only that page imports them.
"""
