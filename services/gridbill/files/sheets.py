"""Writing a workbook's sheets as CSV, one line to a row, so that one reader serves both."""

import csv
import datetime as dt
import io
import re
import zipfile
from decimal import Decimal

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.numbers import unmistakable

_CELL_COLUMN = re.compile(rb""" r=["']([A-Z]{1,7})\d""")
_CELL_ROW = re.compile(rb""" r=["'][A-Z]*(\d{1,12})""")


def read_sheets(data: bytes, name: str) -> dict[str, bytes]:
    """Return the text of each visible sheet."""
    if data.startswith(b"PK"):
        _check_extent(data, name)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            sheet.name: _as_csv(workbook.get_sheet_by_name(sheet.name), name)
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (BadInput, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        raise BadInput(f"{name} is not a workbook that can be read: {error}") from None


def _check_extent(data: bytes, name: str) -> None:
    """Refuse before reading: calamine allocates every cell up to the farthest one, and aborts if it cannot."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    limits.check_size(f"The workbook {name}, unpacked,", unpacked_bytes, limits.WORKBOOK_BYTES)
    for member in archive.infolist():
        if "worksheets/" in member.filename:
            xml = archive.read(member)
            letters = max({found[1] for found in _CELL_COLUMN.finditer(xml)}, key=_column_number, default=b"")
            rows = max((int(found[1]) for found in _CELL_ROW.finditer(xml)), default=0)
            _check_cells(rows * _column_number(letters), name)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _check_cells(cells: int, name: str) -> None:
    if cells > limits.SHEET_CELLS:
        raise BadInput(f"{name} has a sheet beyond the limit of {limits.SHEET_CELLS:,} cells; save it as CSV")


def _as_csv(sheet: CalamineSheet, name: str) -> bytes:
    last_row, last_column = sheet.end or (0, 0)
    _check_cells((last_row + 1) * (last_column + 1), name)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in sheet.to_python(skip_empty_area=False):
        writer.writerow(map(_as_text, row))
        limits.check_size(f"The workbook {name}, unpacked,", text.tell(), limits.WORKBOOK_BYTES)
    return text.getvalue().encode()


def _as_text(cell: object) -> str:
    if isinstance(cell, str):
        return ", ".join(cell.splitlines())
    if isinstance(cell, float):
        # A spreadsheet shows 15 digits; any beyond them are binary noise. A whole number that has more keeps its
        # exponent, so that it cannot pass for an account number.
        text = f"{cell:.15g}"
        return f"{Decimal(text):f}" if "e-" in text else unmistakable(text)
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
