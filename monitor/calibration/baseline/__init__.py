"""A stream's history to its baseline: what to expect of a reading, and how its sensor behaves."""
