"""The drivers of all instruments, in one folder for each role of ``drivers.roles``."""
