"""The pipeline: readings and state go in, events and state come out. It has no I/O and no clock."""
