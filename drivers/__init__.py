"""The drivers of all instruments, in one folder for each role of ``drivers.roles``."""

# Lets ivlab tell this package from a user's own module of the same name.
IVLAB_DRIVERS = True
