"""The queue: its steps, how they are run, and how they outlast a restart."""
