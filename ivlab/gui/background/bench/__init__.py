"""The thread that talks to the bench, and what passes between it and the window."""
