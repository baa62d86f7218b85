"""From tables to sentences, Plotly figures and files to hand on.

The command and the dashboard may import every module here.
"""
