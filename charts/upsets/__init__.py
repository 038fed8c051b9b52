"""Finds the stretches of a stream's history that are not normal. `search.find_upsets` is the way in."""
