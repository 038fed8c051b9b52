"""Streams that form one machine: their rows, their running state and their multivariate model."""
