"""The list of stored runs, with the figures of each."""
