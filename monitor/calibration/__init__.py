"""History to limit entries."""
