"""A table as a file. None has a row of totals, which a spreadsheet's own sums would count twice."""

import csv
import datetime as dt
import io
import tempfile
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from gridbill.errors import BadInput
from gridbill_contracts.answers import Column, Table

_FORMULA_STARTS = ("=", "+", "-", "@")
_EXCEL_DIGITS = 15
_EXCEL_CHARACTERS = 32_767
_EXCEL_FIRST_DAY = dt.datetime(1900, 3, 1)
_PARQUET_TYPES = {"text": "VARCHAR", "integer": "BIGINT", "float": "DOUBLE"}


def records(table: Table) -> list[dict[str, Any]]:
    """Return each row as an object."""
    names = _distinct_names(table)
    return [dict(zip(names, row, strict=True)) for row in table.rows]


def to_json(table: Table) -> bytes:
    """Return an array of objects, with decimals as strings."""
    return msgspec.json.format(msgspec.json.encode(records(table)), indent=1) + b"\n"


def to_csv(table: Table) -> bytes:
    """Return UTF-8 CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    texts = [column.type == "text" for column in table.columns]
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(_inert(column.name) for column in table.columns)
    writer.writerows(
        [_inert(cell) if text and cell else _plain(cell) for cell, text in zip(row, texts, strict=True)]
        for row in table.rows
    )
    return file.getvalue().encode()


def to_xlsx(table: Table) -> bytes:
    """Return a workbook whose numbers and dates are typed, and whose text is never a formula or a link."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        book.set_properties({"title": table.title})
        sheet, bold = book.add_worksheet("Report"), book.add_format({"bold": True})
        formats = [book.add_format({"num_format": _number_format(column)}) for column in table.columns]
        for place, column in enumerate(table.columns):
            widest = max([len(column.name), *(len(str(row[place])) for row in table.rows[:1000])])
            sheet.set_column(place, place, min(widest + 4, 60))
            _write_text(sheet, 0, place, column.name, bold)
        for line, row in enumerate(table.rows, 1):
            for place, (cell, column) in enumerate(zip(row, table.columns, strict=True)):
                if cell is not None:
                    _write_cell(sheet, line, place, _typed(cell, column), formats[place])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
    return file.getvalue()


def to_parquet(table: Table) -> bytes:
    """Return a Parquet file in which money is DECIMAL."""
    import duckdb

    from gridbill.reporting.database import OFFLINE, json_columns
    from gridbill.reporting.schema import from_json_columns

    names = ", ".join('"{}"'.format(name.replace('"', '""')) for name in _distinct_names(table))
    source = from_json_columns(_parquet_type(table, place) for place in range(len(table.columns)))
    columns = json_columns(table.rows) or ["[]"] * len(table.columns)
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config={**OFFLINE, "temp_directory": folder}) as own:
        path = Path(folder) / "table.parquet"
        own.execute(f"CREATE TABLE it ({names}) AS {source}", columns)
        own.table("it").write_parquet(str(path), compression="zstd")
        return path.read_bytes()


class Format(NamedTuple):
    """A kind of file, under the name that is also its extension."""

    write: Callable[[Table], bytes]
    media_type: str


FORMATS = {
    "csv": Format(to_csv, "text/csv; charset=utf-8"),
    "xlsx": Format(to_xlsx, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "parquet": Format(to_parquet, "application/vnd.apache.parquet"),
    "json": Format(to_json, "application/json"),
}


def export(table: Table, format: str) -> bytes:
    """Return a table in one of `FORMATS`. A long one takes seconds, so a server calls this from a thread."""
    if format not in FORMATS:
        raise BadInput(f"there is no format {format!r}; the formats are {', '.join(FORMATS)}")
    return FORMATS[format].write(table)


def _distinct_names(table: Table) -> list[str]:
    """A join can give two columns one name, and neither may be lost."""
    names: dict[str, str] = {}
    for column in table.columns:
        name, count = column.name, 1
        while name.lower() in names:
            name = f"{column.name}_{(count := count + 1)}"
        names[name.lower()] = name
    return list(names.values())


def _inert(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def _plain(cell: object) -> object:
    return str(cell).lower() if isinstance(cell, bool) else cell


def _number_format(column: Column) -> str:
    formats = {"date": "yyyy-mm-dd", "timestamp": "yyyy-mm-dd hh:mm", "text": "@"}
    return f"#,##0.{'0' * column.places}" if column.places else formats.get(column.type, "General")


def _typed(cell: Any, column: Column) -> object:
    """Return a cell as a spreadsheet's own type, or as text where that type would change its value."""
    if column.type in ("decimal", "integer"):
        digits = str(cell).replace(".", "").strip("-0")
        return Decimal(cell) if len(digits) <= _EXCEL_DIGITS else str(cell)
    if column.type in ("date", "timestamp"):
        try:
            instant = dt.datetime.fromisoformat(cell)
        except ValueError:
            return cell
        return instant if instant >= _EXCEL_FIRST_DAY else cell
    return cell


def _write_cell(sheet: Any, line: int, place: int, value: object, format: Any) -> None:
    if isinstance(value, str):
        _write_text(sheet, line, place, value, format)
    else:
        sheet.write(line, place, value, format)


def _write_text(sheet: Any, line: int, place: int, text: str, format: Any) -> None:
    sheet.write_string(line, place, text[:_EXCEL_CHARACTERS], format)


def _parquet_type(table: Table, place: int) -> str:
    column = table.columns[place]
    if column.type == "integer" and any(abs(row[place] or 0) >= 2**63 for row in table.rows):
        return "DECIMAL(38,0)"
    return f"DECIMAL(38,{column.places})" if column.type == "decimal" else _PARQUET_TYPES.get(column.type, column.type)
