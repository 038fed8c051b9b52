"""The spcmon service and its command line."""
