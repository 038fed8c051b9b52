"""A simulated plant, monitored by the real worker."""
