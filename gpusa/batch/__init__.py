"""Solving many files: locally, or on a Dask cluster."""
