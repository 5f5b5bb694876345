"""Drivers for power supplies, for bias or for a lamp."""
