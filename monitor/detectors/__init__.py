"""The detector contract, its registry and conformance checks, and a folder for each detector."""
