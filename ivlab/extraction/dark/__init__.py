"""Analysis of a dark I-V curve."""
