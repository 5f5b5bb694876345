"""Limits, locks and the safe state."""
