"""The Diagnostics page's panels.

Only that page imports them.
"""
