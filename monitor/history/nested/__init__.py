"""Nested JSON, as the web APIs of historians answer, to plain tables."""
