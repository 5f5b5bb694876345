"""The simulated cell, its light, its fixture and its wiring."""
