"""The uncertainty budget of the figures of merit, after the GUM."""
