"""Analysis of capacitance against bias."""
