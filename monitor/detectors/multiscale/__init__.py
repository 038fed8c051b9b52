"""Limits at several time scales, for a stream that wanders."""
