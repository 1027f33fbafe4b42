import csv
import datetime as dt
import io
import json
import zipfile
from decimal import Decimal

import duckdb
import pytest
from python_calamine import CalamineWorkbook

from gridbill.errors import BadInput
from gridbill.reporting.exports import FORMATS, export
from gridbill_contracts.answers import Column, Table

NAMES = ["=1+1", "+1", "-1+1", "@SUM(1)", " =1", "\t1", "{=1}", "<r><t>x</t></r>", 'a,"b"\nc', "mailto:x", "007", "é"]
COLUMNS = [Column("=name", "text"), Column("total", "decimal", 2), Column("date", "date"), Column("Total", "integer")]
TABLE = Table("Example", COLUMNS, [[name, "-1234.50", "2025-07-01", None] for name in NAMES])
HUGE = Table("Example", COLUMNS, [["x", "12345678901234567.89", "1899-01-01", 2**70]])


def sheet(table):
    return CalamineWorkbook.from_filelike(io.BytesIO(export(table, "xlsx"))).get_sheet_by_index(0).to_python()


def parquet(table, folder):
    (folder / "it.parquet").write_bytes(export(table, "parquet"))
    with duckdb.connect() as own:
        return own.read_parquet(str(folder / "it.parquet")).fetchall()


def test_csv_disarms_text_but_not_negative_amounts():
    head, *rows = csv.reader(io.StringIO(export(TABLE, "csv").decode(), newline=""))
    assert head == ["'=name", "total", "date", "Total"]
    assert [row[0] for row in rows] == [f"'{name}" for name in NAMES[:6]] + NAMES[6:]
    assert rows[0][1:] == ["-1234.50", "2025-07-01", ""]


def test_a_workbook_has_typed_cells_and_no_formula():
    assert sheet(TABLE)[1:] == [[name, -1234.5, dt.date(2025, 7, 1), ""] for name in NAMES]
    xml = zipfile.ZipFile(io.BytesIO(export(TABLE, "xlsx"))).read("xl/worksheets/sheet1.xml")
    assert b"<f" not in xml
    assert b"hyperlink" not in xml


def test_a_workbook_keeps_as_text_what_it_would_round():
    assert sheet(HUGE)[1] == ["x", "12345678901234567.89", "1899-01-01", str(2**70)]


def test_parquet_keeps_decimals_exact(tmp_path):
    assert parquet(TABLE, tmp_path) == [(name, Decimal("-1234.50"), dt.date(2025, 7, 1), None) for name in NAMES]
    assert parquet(HUGE, tmp_path) == [("x", Decimal("12345678901234567.89"), dt.date(1899, 1, 1), 2**70)]


def test_json_loses_neither_of_two_columns_with_one_name():
    first = json.loads(export(TABLE, "json"))[0]
    assert first == {"=name": "=1+1", "total": "-1234.50", "date": "2025-07-01", "Total_2": None}


def test_an_empty_table_is_still_a_file(tmp_path):
    empty = Table("Example", COLUMNS, [])
    assert (parquet(empty, tmp_path), len(sheet(empty)), json.loads(export(empty, "json"))) == ([], 1, [])
    with pytest.raises(BadInput, match=", ".join(FORMATS)):
        export(empty, "pdf")
