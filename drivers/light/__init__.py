"""Drivers for solar simulators. The supply of a plain lamp is in ``drivers.supply``."""
