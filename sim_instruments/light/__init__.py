"""Simulated light sources."""
