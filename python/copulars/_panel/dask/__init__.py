"""The map step on Dask."""
