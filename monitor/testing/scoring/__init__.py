"""These modules measure false alarms, detection and diagnosis, on simulated streams and on public data."""
