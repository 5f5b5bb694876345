"""Drivers for LCR meters."""
