"""The commands that work on a history: inspect, chart, calibrate and replay."""
