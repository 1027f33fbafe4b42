import datetime as dt
import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridbill.errors import Unbillable
from gridbill.tariffs.checking import check_book
from gridbill.tariffs.locating import Locator
from gridbill.tariffs.shelf import Library, Shelf
from tests.tariffs.books import EXAMPLE
from tests.tariffs.supplies import amount, bill, steady

JULY, AUGUST = dt.date(2025, 7, 1), dt.date(2025, 8, 1)

# Written with only what docs/tariff-books.md says, from the rates on three City Power accounts of late 2025.
JOHANNESBURG = """
format = 1
utility = "johannesburg"
name = "City Power"
start = 2025-07-01
end = 2026-07-01
publication = "Accounts of October to December 2025"

[tariffs.business]
name = "Business"
source = "Business account"
charges = [
  { kind = "service", rate = "816.85 R/month" },
  { kind = "capacity", description = "Network charge", rate = "783.16 R/month" },
  { kind = "surcharge", rate = "6 c/kWh" },
  { kind = "energy", rates = [
    { up_to = "500 kWh", rate = "3.4907 R/kWh" },
    { above = "500 kWh", up_to = "1 000 kWh", rate = "3.8315 R/kWh" },
    { above = "1 000 kWh", up_to = "2 000 kWh", rate = "4.0179 R/kWh" },
    { above = "2 000 kWh", up_to = "3 000 kWh", rate = "4.1644 R/kWh" },
    { above = "3 000 kWh", rate = "4.2995 R/kWh" },
  ] },
]

[tariffs.residential]
name = "Residential"
source = "Residential account"
charges = [
  { kind = "service", rate = "278.98 R/month" },
  { kind = "capacity", description = "Network charge", rate = "903.69 R/month" },
  { kind = "surcharge", above = "500 kWh", rate = "6 c/kWh" },
  { kind = "energy", rates = [
    { up_to = "500 kWh", rate = "2.6444 R/kWh" },
    { above = "500 kWh", rate = "3.0348 R/kWh" },
  ] },
]
"""


@pytest.mark.parametrize(
    ("tariff", "days", "kwh", "expected"),
    [
        ("business", 31, "4972", ("20302.51", "298.32", "3330.13", "25530.97")),
        ("business", 30, "3752", ("15091.78", "225.12", "2537.54", "19454.45")),
        # The real bill's blocks add up to one Wh more than was used, and its energy and surcharge are a cent higher.
        ("residential", 33, "997.443", ("2815.40", "27.32", "603.81", "4629.20")),
    ],
)
def test_a_book_for_a_sixth_municipality_reproduces_real_bills(command, tmp_path, tariff, days, kwh, expected):
    start = dt.date(2025, 10, 8)
    (tmp_path / "joburg.toml").write_text(JOHANNESBURG)
    (tmp_path / "reads.csv").write_text(f"date,reading\n{start},0\n{start + dt.timedelta(days)},{kwh}\n")
    result = command("bill", "reads.csv", "--tariff", f"johannesburg/{tariff}", "--book", "joburg.toml", "--json")
    [invoice] = json.loads(result.stdout)
    energy, surcharge = (
        str(sum(Decimal(line["amount"]) for line in invoice["lines"] if line["kind"] == kind))
        for kind in ("energy", "surcharge")
    )
    assert (energy, surcharge, invoice["vat"], invoice["total"]) == expected


def shelf_of(text):
    library = Library()
    return Shelf([library.add(text)], library)


def test_the_manuals_example_bills():
    reads, shelf = steady(JULY, AUGUST, wh=500), shelf_of(EXAMPLE)
    [home] = bill("example/home", reads, JULY, AUGUST, shelf=shelf)
    assert home.subtotal == 120 + 600 * Decimal("2.105") + 144 * Decimal("2.9025")
    [works] = bill("example/works", reads, JULY, AUGUST, shelf=shelf, nmd_kva="200", voltage="400")
    peak_kwh = 23 * 5
    assert amount(works, "energy") == peak_kwh * Decimal("5.10") + (744 - peak_kwh) * Decimal("1.20")
    assert (amount(works, "access"), amount(works, "surcharge")) == (10_000, Decimal("1134.13"))


SPANS = [span for path, span in Locator(EXAMPLE).spans.items() if path[0] != "utility" and span.end > span.value]
VALUES = sorted({EXAMPLE[span.value : span.end] for span in SPANS})
ODD_VALUES = ['""', "0", "[]", "{}", '"0 kWh"', '"1 / 0"', '"voltage %"', '"sqrt(0 - kwh)"', '"999999999999 R/kVA"']
KEYS = ["when", "quantity", "season", "during", "above", "up_to", "of", "missing", "extends", "free_units"]


@settings(max_examples=1500)
@given(st.sampled_from(SPANS), st.sampled_from([None] * 5 + KEYS), st.sampled_from(VALUES + ODD_VALUES * 3))
def test_a_damaged_book_is_refused_or_bills_or_says_why_it_cannot(span, key, value):
    before = EXAMPLE[: span.start]
    if key:
        text = f"{before}{key} = {value}{chr(10) if before.endswith(chr(10)) else ', '}{EXAMPLE[span.start :]}"
    else:
        text = EXAMPLE[: span.value] + value + EXAMPLE[span.end :]
    if problems := check_book(text, "damaged.toml"):
        assert all(1 <= problem.line <= text.count("\n") for problem in problems)
        return
    for tariff in ("example/home", "example/works"):
        try:
            reads = steady(JULY, AUGUST, wh=500)
            assert len(bill(tariff, reads, JULY, AUGUST, shelf=shelf_of(text), nmd_kva="200", voltage="400")) == 1
        except Unbillable as error:
            assert "Error" not in str(error)


def test_a_quantity_too_large_to_be_exact_stops_billing_with_its_formula():
    shelf = shelf_of(EXAMPLE.replace("max(access, nmd_kva)", f"kwh * {'9' * 30}"))
    with pytest.raises(Unbillable, match="comes to too much"):
        bill("example/works", steady(JULY, AUGUST, wh=500), JULY, AUGUST, shelf=shelf, nmd_kva="200", voltage="400")
