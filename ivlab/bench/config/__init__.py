"""Bench files and cell files."""
