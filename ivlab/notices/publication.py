"""Warnings about EQE, stability, temperature and uncertainty."""

from ivlab.notices.entry import Entry

TITLE = "EQE, stability, temperature and uncertainty"
ENTRIES: tuple[Entry, ...] = ()
