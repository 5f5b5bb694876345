"""The open bench, and the code that runs measurements and recipes on it."""
