"""Results written for other programs: tables, SPICE and pvlib."""
