"""Drivers for shutters."""
