"""Simulated scenarios whose results under release 0.2.0 are kept in frozen/release-0.2.0. See record.py."""
