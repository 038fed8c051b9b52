"""What depends on how far time has come: the reorder buffer, and forward fill."""
