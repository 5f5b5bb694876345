"""Analysis of an impedance spectrum."""
