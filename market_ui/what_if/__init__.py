"""The What-if page's panels.

Only that page imports them.
"""
