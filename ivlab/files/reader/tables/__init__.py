"""Step 2: from rows of cells to titled columns of numbers, and the entries of the header."""
