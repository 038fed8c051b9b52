"""The limit and sampling interval of least cost an hour, after Zempléni and others (2004)."""
