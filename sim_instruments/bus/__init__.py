"""Carrying messages to simulated instruments: clocks, faults, SCPI, VISA and servers."""
