"""Choosing limits, charts and sampling plans before deploying."""
