"""Kafka records to readings: one file for each wire format."""
