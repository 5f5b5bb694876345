"""The form at the left, which sets the sample and one measurement."""
