"""Warnings about values and inputs that physics rules out."""

from ivlab.notices.entry import Entry

TITLE = "Implausible values"
ENTRIES: tuple[Entry, ...] = ()
