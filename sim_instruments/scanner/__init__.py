"""Simulated scanners: a voltmeter behind a multiplexer."""
