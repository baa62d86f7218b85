"""From bytes to a table of cells. Nothing here knows what a column means.

Others import ``containers`` and ``tables`` for one file, and ``chunks`` for a log in many.
"""
