"""Warnings about reading a data file."""

from ivlab.notices.entry import Entry

TITLE = "Reading files"
ENTRIES: tuple[Entry, ...] = ()
