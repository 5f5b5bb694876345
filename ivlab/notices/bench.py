"""Warnings about the bench and its instruments."""

from ivlab.notices.entry import Entry

TITLE = "The bench"
ENTRIES: tuple[Entry, ...] = ()
