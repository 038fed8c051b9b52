"""Leaves the upsets that `charts.upsets` finds out of a history, and says so."""
