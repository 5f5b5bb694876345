"""The Bench view: the instruments' state, and the bench editor."""
