"""Turn a file's bytes into a table of cells. Nothing here knows what a column means.

Others import ``containers`` and ``tables`` for one file, ``folders`` and ``shards`` for a log in
many, and ``chunks`` to cut those up for workers.
"""
