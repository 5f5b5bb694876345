"""Simulated relay boards that select a pixel."""
