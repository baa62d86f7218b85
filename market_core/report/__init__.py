"""The words, sentences, tables and Plotly figures that answers and pages are made of.

The questions may import every module here. ``pyproject.toml`` lists those open to the dashboard.
"""
