"""Step 1: turn the bytes of a file into rows of cells."""
