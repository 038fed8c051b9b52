"""Turns the verdicts of detectors into episodes, and describes those in events."""
