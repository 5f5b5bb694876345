"""Analysis of several light curves: both directions, several intensities, other conditions."""
