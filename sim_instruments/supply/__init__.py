"""Simulated power supplies, for bias or for a lamp."""
