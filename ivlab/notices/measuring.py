"""Warnings that a measurement records in its run file."""

from ivlab.notices.entry import Entry

TITLE = "Measuring"
ENTRIES: tuple[Entry, ...] = ()
