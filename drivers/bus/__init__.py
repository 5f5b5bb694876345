"""Talking to an instrument: ports, the link, SCPI, and recording the traffic."""
