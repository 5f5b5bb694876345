"""Choose the reader for a file, and apply what the caller says of the sample."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ivlab.curves import Curve, IVCurve
from ivlab.errors import ReadError
from ivlab.files.reader.general import read_sheets
from ivlab.files.reader.request import (
    ColumnsOption,
    Request,
    UnitsOption,
    make_request,
)
from ivlab.files.reader.text import workbook
from ivlab.files.reader.text.decoding import decode, load_bytes
from ivlab.files.reader.text.sheet import Sheet, sheet_from_text
from ivlab.files.runs.curves import read_run_curves
from ivlab.files.runs.format import TEXT_TITLES
from ivlab.files.runs.parser import is_run_file
from ivlab.sample import Sample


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
    """Return the curves in a text file or workbook, in SI units and the project's signs.

    Whatever was inferred rather than stated is listed in each curve's ``assumptions``.

    Parameters
    ----------
    kind
        One of ``KINDS``, where the file does not make it plain.
    columns
        Titles or numbers (from 1) by role: ``{"voltage": 1, "current": ["J1", "J2"]}`` or
        ``"voltage=1,current=3"``. ``COLUMN_ROLES`` lists the roles.
    units
        Units by role: ``{"current": "mA/cm2"}`` or ``"voltage=mV,current=mA"``.
    area_cm2, temperature_c, cells_in_series, irradiance
        Override what the file says. [cm², °C, count, W/m²]

    Raises
    ------
    AmbiguousFileError
        The file can be read in more than one way. It is a ReadError.
    ReadError
        The file is missing, too large, damaged, or holds no curve.
    SettingError
        An option is wrong.
    """
    sample = Sample(
        area_cm2=area_cm2,
        temperature_c=temperature_c,
        cells_in_series=cells_in_series,
        irradiance=irradiance,
    )
    request = make_request(kind, columns, units, sample)
    name = os.fspath(path)
    if os.path.isfile(name) and is_run_file(name):  # noqa: PTH113 (never raises for a bad name)
        return _run_curves(name, request)
    try:
        # Odd numbers may overflow or divide by zero; such points end up not finite, and unused.
        with np.errstate(all="ignore"):
            curves = read_sheets(_sheets(Path(name), request), request)
    except ReadError as error:
        error.args = (f"{name}: {error}",)
        raise
    return [replace(curve, file=name) for curve in curves]


def _sheets(path: Path, request: Request) -> list[Sheet]:
    data = load_bytes(path)
    is_workbook = data.startswith(workbook.SIGNATURE)
    sheets = workbook.read_workbook(data) if is_workbook else [sheet_from_text(decode(data))]
    rows = (row for sheet in sheets for row in sheet.rows[:500])
    if not request.columns and any(set(TEXT_TITLES) <= set(row) for row in rows):
        raise ReadError(
            "This is an ivlab run file that another program has saved again, so its details, and "
            "whether it was simulated, may be lost. Use the original run file, or give --columns "
            "to read it as a plain table."
        )
    return sheets


def _run_curves(name: str, request: Request) -> list[Curve]:
    """Return a run's curves with the caller's details. Its columns and units are never in doubt."""
    details = ("area_cm2", "temperature_c", "cells_in_series", "irradiance")
    given = {key: value for key in details if (value := getattr(request.sample, key)) is not None}
    return [_as_kind(replace(curve, **given), request.kind) for curve in read_run_curves(name)]


def _as_kind(curve: Curve, kind: str | None) -> Curve:
    """Let a sweep be called light or dark after the event, as when the lamp was left off."""
    if not isinstance(curve, IVCurve) or kind not in {"light-iv", "dark-iv"} - {curve.kind}:
        return curve
    remark = f"Measured as {curve.kind} and read as {kind}, so the current's sign is changed."
    assumptions = (*curve.assumptions, remark)
    return replace(curve, kind=str(kind), current=-curve.current, assumptions=assumptions)
