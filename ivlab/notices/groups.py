"""Warnings about comparing groups and correcting stored runs."""

from ivlab.notices.entry import Entry

TITLE = "Groups and corrections"
ENTRIES: tuple[Entry, ...] = ()
