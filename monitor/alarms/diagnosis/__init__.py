"""Says what kind of change an episode is, when it began and how large it is."""
