"""Analyse many files, on several cores where that is quicker."""
