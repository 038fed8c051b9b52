"""The spike detector: a reading against the noise around it."""
