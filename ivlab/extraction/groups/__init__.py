"""Comparing groups of substrates, with the substrate as the unit of the statistics."""
