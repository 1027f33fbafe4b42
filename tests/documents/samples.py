"""Generated documents of each kind."""

import datetime as dt
import io
from decimal import Decimal as D

from msgspec.structs import replace
from pypdf import PdfReader

from gridbill.dates import add_months
from gridbill.documents.supplier import Supplier
from gridbill.money import cents, subtotal_and_vat
from gridbill_contracts.answers import Ageing, Statement, StatementEntry
from gridbill_contracts.credit import Receipt
from gridbill_contracts.documents import Document, Line, Metering, RegisterUse

HOSTILE = ["<script>", "=1+1", '#panic("x")', "../x"]
SUPPLIER = Supplier(
    "Example Municipality",
    "PO Box 1\nExampleton 4000",
    "4000000001",
    "Queries: billing@example.org",
    "Example Bank, account 000 000 001, branch 000001",
)
JULY = dt.date(2025, 7, 1)


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def line(description="Energy", quantity="183.000", rate="3.2795", unit="kWh", kind="energy", working=""):
    amount = cents(D(quantity) * D(rate))
    return Line(kind, description, D(quantity), unit, D(rate), amount, D("0.15"), "Scale 4", working)


def invoice(month=0, lines=None, kwh="183", estimated=False, **changes):
    lines = tuple(lines or [line()])
    start, end = add_months(JULY, month), add_months(JULY, month + 1)
    subtotal, vat = subtotal_and_vat(lines)
    bases = ("interpolated", "estimated") if estimated else ("read", "read")
    register = RegisterUse("M1", "kwh", D(41200), 41200 + D(kwh), D(kwh), D(1), estimated, *bases)
    document = Document(
        *(f"A1-{month + 1:06}", "invoice", None, "A1", "ethekwini/scale-4", start, end, end, end + dt.timedelta(21)),
        *(estimated, lines, subtotal, vat, subtotal + vat, "Household 12", "12 Example Road\nExampleton", "4111111111"),
        Metering("register", D(kwh), estimated=estimated, meters=("M1",), registers=(register,)),
    )
    return replace(document, **changes)


def credit_note():
    return invoice(
        lines=[line(quantity="-40")],
        number="A1-000020",
        type="credit_note",
        corrects="A1-000001",
        reason="an actual read replaced an estimate",
        previous_total=D("690.17"),
    )


def statement(entries=3, **changes):
    rows = [StatementEntry(JULY, "invoice", f"A1-{n:06}", D("690.17"), n * D("690.17")) for n in range(1, entries + 1)]
    balance = rows[-1].balance if rows else D(0)
    ageing = Ageing(D(0), balance, D(0), D(0), D(0))
    return replace(Statement("A1", balance, rows, D(0), ageing, D(0), JULY, name="Household 12"), **changes)


def receipt(**changes):
    lines = (line(quantity="53"), line("Rounding to 0.1 kWh", "1", "0.10", "each"))
    sale = Receipt("P1", "T1", D("250.00"), D("26.09"), D("50.00"), D(0), D("53.0"), JULY, "ethekwini/scale-8", lines)
    return replace(sale, **changes)
