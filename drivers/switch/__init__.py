"""Drivers for relay boards and cards that choose a pixel."""
