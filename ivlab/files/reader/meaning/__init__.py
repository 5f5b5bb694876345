"""Step 3: decide what each table is, and give its columns their roles."""
