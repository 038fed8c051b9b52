"""History files to readings."""
