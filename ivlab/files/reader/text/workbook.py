"""Read the worksheets of an Excel workbook as rows of text. Formulas and macros never run."""

import io
import warnings
import zipfile
from typing import Any

from ivlab.errors import ReadError
from ivlab.files.reader import limits
from ivlab.files.reader.limits import check_limit
from ivlab.files.reader.text.numbers import Notation
from ivlab.files.reader.text.sheet import Sheet, sheet_from_text

SIGNATURE = b"PK\x03\x04"


def read_workbook(data: bytes) -> list[Sheet]:
    """Return the visible worksheets, with the values that formulas had when last saved."""
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not know
            return _sheets(data)
    except ReadError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        raise ReadError(
            f"The workbook is damaged ({error}). Open it in a spreadsheet and save it again."
        ) from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    # zipfile never yields more than the size that a member declares.
    unpacked = sum(member.file_size for member in members)
    check_limit(unpacked, limits.MAX_WORKBOOK_BYTES, "bytes once unpacked")
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise ReadError(
            "This is an archive or document, but no .xlsx workbook. "
            "Unpack it, or save the data as text or .xlsx."
        )


def _sheets(data: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets, cells = [], 0
    for worksheet in book.worksheets:
        if worksheet.sheet_state != "visible":
            continue
        worksheet.reset_dimensions()  # the declared size is often wrong
        rows: list[list[str]] = []
        for values in worksheet.iter_rows(values_only=True):
            cells += len(values)
            check_limit(cells, limits.MAX_CELLS, "cells")
            check_limit(len(rows), limits.MAX_ROWS, "rows")
            rows.append([_text(value) for value in values])
        sheets.append(_sheet(worksheet.title, rows))
    book.close()
    return sheets


def _sheet(name: str, rows: list[list[str]]) -> Sheet:
    lines = ["\t".join(row).rstrip() for row in rows]
    if not any(any(row[1:]) for row in rows):  # a text file pasted into the first column
        return sheet_from_text("\n".join(lines), name)
    return Sheet(name, rows, lines, Notation())


def _text(value: Any) -> str:
    return "" if value is None else " ".join(str(value).split())
