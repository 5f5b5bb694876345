"""Analysis of a Suns-Voc curve."""
