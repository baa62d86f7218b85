"""The Intervals page's views.

Only that page imports them.
"""
