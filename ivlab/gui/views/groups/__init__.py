"""The Groups view: which group of substrates is better."""
