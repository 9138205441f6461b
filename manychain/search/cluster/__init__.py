"""Share a search out over Dask workers."""
