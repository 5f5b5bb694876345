"""Step 2: turn rows of cells into titled columns of numbers, and the entries of the header."""
