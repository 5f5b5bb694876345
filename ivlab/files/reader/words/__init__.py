"""The names and units that people write in titles and headers."""
