"""The Streamlit pieces behind ``app.py`` and ``pages/``. They hold no mathematics.

A page imports its own package, ``components`` and ``runtime``. Everything shows users' text through
``text``.
"""
