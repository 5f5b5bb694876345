"""Reach the instruments of a bench, whether they are real, simulated or replayed."""
