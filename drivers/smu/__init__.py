"""Drivers for source-meters."""
