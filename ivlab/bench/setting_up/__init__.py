"""Get a bench ready for use: find its instruments, check them, and calibrate its light."""
