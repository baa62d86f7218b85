"""The Methods page's panels.

Only that page imports them.
"""
