"""Readings and state in, events and state out. No I/O and no clock."""
