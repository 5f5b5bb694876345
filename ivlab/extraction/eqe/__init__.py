"""External quantum efficiency: current, absorption edge, and spectral mismatch."""
