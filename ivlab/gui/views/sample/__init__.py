"""The Sample view: one circuit fitted to all the curves of a cell."""
