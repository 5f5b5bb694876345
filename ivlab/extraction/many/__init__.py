"""Fit many curves at once, on arrays."""
