"""What is printed on a document, as plain text in its places, and the typesetting of it.

Typst gets a fixed template and one JSON value, so nothing that a user typed is ever read as markup or code.
"""

import datetime as dt
import threading
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from msgspec import Struct

from gridbill.documents.supplier import Supplier

if TYPE_CHECKING:
    import typst

Pair = tuple[str, str]

_compiling = threading.Lock()


class Party(Struct):
    name: str
    details: list[str]


class Row(Struct):
    cells: list[str]
    remark: str = ""


class Table(Struct):
    """The first `text_columns` columns are words, the last of which takes the spare width. The rest are figures."""

    heads: list[str]
    rows: list[Row]
    text_columns: int = 1


class Bar(Struct):
    """`height` is a share of the tallest bar."""

    label: str
    value: str
    height: float
    estimated: bool
    current: bool


class Sheet(Struct, kw_only=True):
    title: str
    number: str
    supplier: Party
    customer: Party
    pro_forma: bool
    facts: list[Pair]
    headline: Pair
    table: Table
    totals: list[Pair]
    subhead: str = ""
    notices: list[Pair] = []
    reads: Table | None = None
    measures: list[Pair] = []
    remarks: list[str] = []
    chart: list[Bar] = []
    payment: list[str] = []
    contact: str = ""


def party(name: str, address: str, vat_number: str) -> Party:
    lines = [one_line(line) for line in address.splitlines() if line.strip()]
    return Party(one_line(name), [*lines, *([f"VAT number {one_line(vat_number)}"] if vat_number else [])])


def issuer(supplier: Supplier) -> Party:
    return party(supplier.name or "Electricity account", supplier.address, supplier.vat_number)


def one_line(text: str) -> str:
    """Drop the control characters, among them those that would reverse the text around a name."""
    return " ".join("".join(mark if mark.isprintable() else " " for mark in text).split())


def typeset(sheet: Sheet, date: dt.date) -> bytes:
    """Return a PDF that is dated `date`, so that the same document is always the same bytes."""
    inputs = {"sheet": msgspec.json.encode(sheet).decode()}
    with _compiling:
        pdf = _compiler().compile(
            format="pdf", sys_inputs=inputs, timestamp=dt.datetime(*date.timetuple()[:3], tzinfo=dt.UTC)
        )
    assert isinstance(pdf, bytes)
    return pdf


@cache
def _compiler() -> "typst.Compiler":
    import typst

    template = Path(__file__).with_name("sheet.typ")
    return typst.Compiler(template, root=template.parent, font_paths=typst.Fonts(include_system_fonts=False))
