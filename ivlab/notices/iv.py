"""Warnings about I-V and Suns-Voc curves and their fits."""

from ivlab.notices.entry import Entry

TITLE = "I-V curves and fits"
ENTRIES: tuple[Entry, ...] = ()
