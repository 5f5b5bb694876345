"""Drivers for electronic loads."""
