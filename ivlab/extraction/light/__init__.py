"""Analysis of a light I-V curve."""
