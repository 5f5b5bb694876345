"""Drivers for lock-in amplifiers."""
