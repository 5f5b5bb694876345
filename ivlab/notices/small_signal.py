"""Warnings about C-V curves and impedance spectra."""

from ivlab.notices.entry import Entry

TITLE = "C-V and impedance"
ENTRIES: tuple[Entry, ...] = ()
