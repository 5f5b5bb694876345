"""Drivers for scanners: a voltmeter behind a multiplexer."""
