"""Rows in memory or on Dask, and the threaded pass over blocks of them."""
