"""Kafka clients that the commands and the worker share."""
