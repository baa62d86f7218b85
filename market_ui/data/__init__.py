"""The Data page's panels for simulated markets and large logs.

Only ``app.py`` imports them.
"""
