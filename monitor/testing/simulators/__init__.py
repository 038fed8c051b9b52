"""These modules make up readings, limits and exported files."""
