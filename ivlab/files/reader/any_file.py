"""Choose the reader for a file: ivlab's own, an added one, a maker's layout or the general one."""

import csv
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ivlab.arguments import as_path
from ivlab.curves import Curve, IVCurve
from ivlab.errors import ReadError
from ivlab.files.reader import makers, plugins
from ivlab.files.reader.general import read_sheets
from ivlab.files.reader.plain import read_plain
from ivlab.files.reader.request import ColumnsOption, Request, UnitsOption, make_request
from ivlab.files.reader.text import workbook
from ivlab.files.reader.text.decoding import decode, load_bytes
from ivlab.files.reader.text.sheet import Sheet, sheet_from_text
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import TEXT_TITLES
from ivlab.files.runs.parser import is_run_file, is_run_text
from ivlab.notices import Notice
from ivlab.sample import Sample

DETAILS = ("area_cm2", "temperature_c", "cells_in_series", "irradiance")
_NO_DETAILS = Sample()
_RUN_FILE = "This is an ivlab run file, which states its kinds, columns and units."


def read(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    columns: ColumnsOption = None,
    units: UnitsOption = None,
    area_cm2: float | None = None,
    temperature_c: float | None = None,
    cells_in_series: int | None = None,
    irradiance: float | None = None,
) -> list[Curve]:
    """Return the curves in a text file or workbook, in SI units and with ivlab's signs.

    Parameters
    ----------
    path
        A run file, or a file from another program.
    kind
        "light-iv", "dark-iv", "suns-voc", "cv", "impedance", "eqe" or "mppt", where the file does
        not make it plain.
    columns
        Titles or numbers (from 1) by role: ``{"voltage": 1, "current": ["J1", "J2"]}`` or
        ``"voltage=1,current=3"``. ``ivlab.files.reader.COLUMN_ROLES`` lists the roles.
    units
        Units by role: ``{"current": "mA/cm2"}`` or ``"voltage=mV,current=mA"``.
    area_cm2, temperature_c, cells_in_series, irradiance
        Override what the file says. [cm², °C, count, W/m²]

    Returns
    -------
    list of Curve
        In the order of the file. Each lists in ``evidence`` why it was read as it was, and in
        ``assumptions`` what was inferred rather than stated.

    Raises
    ------
    AmbiguousFileError
        No table of the file is clearly a curve. It is a ReadError.
    ReadError
        The file is missing, too large, damaged, or holds no table.
    SettingError
        An option is wrong.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cell.csv")
    ...     _ = path.write_text("U (mV);I (mA)\\n0;-8\\n400;-7,9\\n560;-5,3\\n640;1,2\\n")
    ...     (curve,) = ivlab.read(path, area_cm2=0.25)
    >>> curve.kind, float(curve.current[0])
    ('light-iv', 0.008)
    """
    details = zip(DETAILS, (area_cm2, temperature_c, cells_in_series, irradiance), strict=True)
    given: dict[str, Any] = {name: value for name, value in details if value is not None}
    sample = Sample(**given) if given else _NO_DETAILS
    return read_file(file_name(path), make_request(kind, columns, units, sample))


def file_name(path: str | os.PathLike[str]) -> str:
    """Return a path as the caller wrote it, but with a leading ~ expanded."""
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    return name if isinstance(name, str) and name[:1] != "~" else str(as_path("path", path))


def read_file(name: str, request: Request) -> list[Curve]:
    """Return the curves of a file, with options that are already checked."""
    request = Request(request.kind, request.columns, request.units, request.sample, name)
    warnings: list[Notice] = []
    reader = None if request.columns else plugins.reader_for(name, warnings)
    with reading(name):
        curves = None if reader else read_plain(name, request)
    if not curves and os.path.isfile(name) and is_run_file(name):  # noqa: PTH113 (never raises)
        return [_as_requested(curve, request, _RUN_FILE) for curve in read_run_curves(name)]
    if not curves:
        with reading(name):
            curves = _added(reader, name, request) if reader else _by_tables(name, request)
    return [replace(c, warnings=(*c.warnings, *warnings)) for c in curves] if warnings else curves


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Put the file's name before any ReadError, and silence NumPy's warnings."""
    try:
        # Odd numbers may overflow or divide by zero; such points end up not finite, and unused.
        with np.errstate(all="ignore"):
            yield
    except ReadError as error:
        error.args = (f"{name}: {error}",)
        raise


def sheets_of(data: bytes) -> list[Sheet]:
    """Return the sheets of a workbook, or the one sheet of a text file."""
    is_workbook = data.startswith(workbook.SIGNATURE)
    return workbook.read_workbook(data) if is_workbook else [sheet_from_text(decode(data))]


def _added(reader: plugins.FileReader, name: str, request: Request) -> list[Curve]:
    evidence = f"The added reader '{reader.name}' recognised the file."
    return [_as_requested(curve, request, evidence) for curve in plugins.curves_from(reader, name)]


def _by_tables(name: str, request: Request) -> list[Curve]:
    sheets = sheets_of(load_bytes(Path(name)))
    if sheets and is_run_text("".join(sheets[0].lines[:1])):  # a run, saved as a workbook
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(sheets[0].rows)
        curves = read_run_curves(name, text=text.getvalue())
        return [_as_requested(curve, request, _RUN_FILE) for curve in curves]
    if request.columns:
        return read_sheets(sheets, request)
    if any(set(TEXT_TITLES) <= set(row) for sheet in sheets for row in sheet.rows[:500]):
        raise ReadError(
            "This is an ivlab run file that another program has rearranged, so its details, and "
            "whether it was simulated, may be lost. Use the original run file, or set the columns "
            "option to read it as a plain table."
        )
    if layout := makers.layout_of("\n".join(line for s in sheets[:1] for line in s.lines[:100])):
        evidence = f"The layout is that of {layout.name}, which settles the columns and units."
        curves = read_sheets(sheets, layout.applied_to(request))
        return [replace(curve, evidence=(evidence, *curve.evidence)) for curve in curves]
    return read_sheets(sheets, request)


def _as_requested(curve: Curve, request: Request, evidence: str) -> Curve:
    """Give the caller's details to a curve whose columns and units are not in doubt.

    A sweep may be called light or dark after the event, as when the lamp was left off.
    """
    given = {key: value for key in DETAILS if (value := getattr(request.sample, key)) is not None}
    curve = replace(curve, file=request.file, evidence=(evidence, *curve.evidence), **given)
    is_other_sweep = request.family is IVCurve and request.kind != curve.kind
    if not (is_other_sweep and isinstance(curve, IVCurve)):
        return curve
    remark = (
        f"Measured as {curve.kind} and read as {request.kind}, so the current's sign is changed."
    )
    assumptions = (*curve.assumptions, remark)
    return replace(curve, kind=str(request.kind), current=-curve.current, assumptions=assumptions)
