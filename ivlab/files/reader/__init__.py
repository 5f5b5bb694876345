"""Read curves from ivlab's run files and from other makers' files.

Another maker's file passes through four folders, in this order:

1. ``text``: from bytes to rows of cells.
2. ``tables``: from rows to titled columns of numbers, and the entries of the header.
3. ``meaning``: what each table is, and the role of each column.
4. ``curves``: from columns to curves in SI units and ivlab's signs.

All four use ``words``, which knows the names and units that people write. ``any_file`` chooses
between this general reader, a maker's layout, an added reader and ivlab's own.
"""

from ivlab.files.reader.any_file import read
from ivlab.files.reader.plugins import FileReader, register
from ivlab.files.reader.request import COLUMN_ROLES, COLUMN_UNITS, KINDS, AmbiguousFileError
from ivlab.files.reader.spectra import read_eqe, read_spectrum

__all__ = [
    "COLUMN_ROLES",
    "COLUMN_UNITS",
    "KINDS",
    "AmbiguousFileError",
    "FileReader",
    "read",
    "read_eqe",
    "read_spectrum",
    "register",
]
