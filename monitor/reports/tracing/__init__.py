"""Runs a history through the pipeline, and keeps what a report needs of each reading."""
