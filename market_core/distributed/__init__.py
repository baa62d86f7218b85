"""The same passes over a log on Dask's workers. Dask is imported only when it is used."""
