"""Read the spectra that a correction for spectral mismatch needs: a lamp's, and one EQE."""

import os
from pathlib import Path

import numpy as np

from ivlab.curves import EQECurve, FloatArray
from ivlab.errors import ReadError
from ivlab.files.reader.any_file import file_name, read, reading, sheets_of
from ivlab.files.reader.curves.eqe import wavelengths
from ivlab.files.reader.meaning.eqe_shape import axis_role
from ivlab.files.reader.meaning.refusals import listing
from ivlab.files.reader.meaning.shape import averaged
from ivlab.files.reader.notes import Notes
from ivlab.files.reader.tables.table import Table, find_tables
from ivlab.files.reader.text.decoding import load_bytes
from ivlab.files.reader.words.vocabulary import fold, words
from ivlab.kinds import EQE

_NOT_POWER = words(r"photons?|counts|cn?ts|quanta|u?mol|ev")


def read_spectrum(path: str | os.PathLike[str]) -> tuple[FloatArray, FloatArray]:
    """Return the spectrum of a lamp from a table of wavelength and spectral irradiance.

    Parameters
    ----------
    path
        A text file or workbook with one such spectrum.

    Returns
    -------
    wavelength_nm, irradiance
        By rising wavelength. The irradiance keeps the file's scale, since only its shape matters.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from ivlab.files.reader import read_spectrum
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "lamp.csv")
    ...     _ = path.write_text("Wavelength (um),W/m2/nm\\n0.4,1.1\\n0.6,1.5\\n0.9,0.7\\n")
    ...     read_spectrum(path)[0].tolist()
    [400.0, 600.0, 900.0]
    """
    name = file_name(path)
    with reading(name):
        tables = [t for sheet in sheets_of(load_bytes(Path(name))) for t in find_tables(sheet)]
        if not tables:
            raise ReadError("No table was found. Give columns of wavelength and irradiance.")
        return _spectrum(max(tables, key=lambda table: len(table.rows)))


def read_eqe(path: str | os.PathLike[str]) -> EQECurve:
    """Return the one EQE curve of a file.

    Parameters
    ----------
    path
        A text file or workbook with the EQE or spectral response of one cell.

    Returns
    -------
    EQECurve

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from ivlab.files.reader import read_eqe
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "reference.csv")
    ...     _ = path.write_text("nm,EQE (%)\\n400,50\\n600,75\\n900,25\\n")
    ...     read_eqe(path).eqe.tolist()
    [0.5, 0.75, 0.25]
    """
    curves = [curve for curve in read(path, kind=EQE.name) if isinstance(curve, EQECurve)]
    if len(curves) != 1:
        raise ReadError(
            f"{os.fspath(path)} holds {len(curves)} EQE curves, but one is needed. Save the "
            "curve of one cell or subcell in a file of its own."
        )
    return curves[0]


def _spectrum(table: Table) -> tuple[FloatArray, FloatArray]:
    columns = [c for c in table.columns if c.is_numeric]
    named = [column for column in columns if column.meaning.quantity == "wavelength"]
    bare = [c for c in columns[:1] if not c.meaning.quantity and axis_role(c) == "wavelength"]
    axis = (named or bare)[:1]
    others = [
        column
        for column in columns
        if column not in axis
        and column.meaning.quantity in ("", "suns", "power", "other")
        and not _NOT_POWER.search(fold(column.title))
    ]
    found = [column for column in others if "irr" in fold(column.title)] or others
    if not axis or len(found) != 1:
        raise ReadError(
            "A lamp's spectrum needs one column of wavelength and one of power per wavelength "
            f"(not counts or photons), but there are {listing(table)}. Keep only those two."
        )
    return averaged(wavelengths(axis[0], Notes()), np.array(found[0].values))
