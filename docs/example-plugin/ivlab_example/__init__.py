"""An example plug-in for ivlab: a thermometer and a light soak."""
