"""Reads polars and pandas DataFrames as tables, so that their columns get the same roles as those of a file."""
