"""A file for each stage of the pipeline. Those that model a reading are in `expect`."""
