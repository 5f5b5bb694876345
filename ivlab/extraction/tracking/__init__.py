"""Analysis of a hold or a maximum power track."""
