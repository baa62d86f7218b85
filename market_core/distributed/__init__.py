"""Read and process a large log on Dask's workers. Dask is imported only when it is used.

Others import ``reading`` for a partitioned market, and ``cluster`` or ``detached`` for a client.
"""
