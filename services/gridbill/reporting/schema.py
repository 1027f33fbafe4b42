"""The stored tables. They are private: views.sql has the documented ones, which reports and `gridbill sql` read."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple, get_args

from gridbill_contracts.credit import Book

VERSION = 1
"""Raise this when events come to be projected differently. A change to a table or a view is noticed without it."""

LEDGERS: tuple[str, ...] = get_args(Book)

TEXT, DATE, FLAG, COUNT, INSTANT = "VARCHAR", "DATE", "BOOLEAN", "BIGINT", "TIMESTAMP"
KEY = "UINTEGER"
# Wide enough for any amount that Python's decimals can round to the cent, and for the product of any two columns.
MONEY, ENERGY, DEMAND = "DECIMAL(38,2)", "DECIMAL(38,3)", "DECIMAL(38,2)"

_POSTINGS = dict.fromkeys(LEDGERS, MONEY)


class Stored(NamedTuple):
    """A table. Rows are added to it, or, where it has a `key` of leading columns, replace those with the same key."""

    name: str
    columns: tuple[tuple[str, str], ...]
    key: int = 0
    constraint: str = ""

    def definition(self) -> str:
        """Return the statement that creates the table."""
        parts = [*(f'"{name}" {kind}' for name, kind in self.columns), self.constraint]
        return f"CREATE TABLE stored.{self.name} ({', '.join(filter(None, parts))});"


def key_of(text: str) -> int:
    """Return a checksum to filter on before the text itself, as millions of integers scan in a few milliseconds."""
    return zlib.crc32(text.encode())


def from_json_columns(kinds: Iterable[str]) -> str:
    """Return a query whose parameters are its columns, each a JSON array. Decimals go as strings, and stay exact."""
    return "SELECT " + ", ".join(f"""unnest(from_json(?, '["{kind}"]'))""" for kind in kinds)


def _table(name: str, /, *, key: int = 0, constraint: str = "", **columns: str) -> Stored:
    return Stored(name, tuple(columns.items()), key, constraint)


# fmt: off
ACCOUNTS = _table(
    "accounts", key=1, account=TEXT, name=TEXT, address=TEXT, tariff=TEXT, meters="VARCHAR[]", start=DATE, end=DATE,
    words=TEXT, body=TEXT,
)
CONTRACTS = _table("contracts", key=1, account=TEXT, start=DATE, end=DATE, tariff=TEXT, terms="MAP(VARCHAR, VARCHAR)")
DOCUMENTS = _table(
    "documents", account_key=KEY, number_key=KEY, bundle=COUNT, slot=COUNT, serial=COUNT, number=TEXT, type=TEXT,
    corrects=TEXT, account=TEXT, tariff=TEXT, start=DATE, end=DATE, date=DATE, due=DATE, estimated=FLAG, taxable=MONEY,
    subtotal=MONEY, vat=MONEY, total=MONEY, previous_total=MONEY, run=TEXT, reason=TEXT,
)
BUNDLES = _table("bundles", constraint="PRIMARY KEY (bundle)", bundle=COUNT, body=TEXT)
LINES = _table(
    "lines", origin=TEXT, reference=TEXT, account=TEXT, tariff=TEXT, date=DATE, kind=TEXT, description=TEXT,
    quantity="DECIMAL(38,6)", unit=TEXT, rate="DECIMAL(38,10)", amount=MONEY, vat_rate="DECIMAL(9,4)", source=TEXT,
)
METERINGS = _table(
    "meterings", account_key=KEY, ordinal=COUNT, account=TEXT, start=DATE, end=DATE, basis=TEXT, kwh=ENERGY,
    export_kwh=ENERGY, kwh_by_window="MAP(VARCHAR, DECIMAL(38,3))", maximum_kva=DEMAND, maximum_at=INSTANT,
    nmd_kva=DEMAND, access_kva=DEMAND, estimated=FLAG, remarks=TEXT,
)
ENTRIES = _table(
    "entries", account_key=KEY, ordinal=COUNT, on_statement=FLAG, account=TEXT, date=DATE, type=TEXT, reference=TEXT,
    due=DATE, key=0, **_POSTINGS,
)
SALES = _table(
    "sales", account_key=KEY, bundle=COUNT, slot=COUNT, account=TEXT, reference=TEXT, date=DATE, tariff=TEXT,
    amount=MONEY, vat=MONEY, arrears_recovered=MONEY, free_kwh=ENERGY, kwh=ENERGY,
)
FACTS = _table(
    "facts", account_key=KEY, ordinal=COUNT, account=TEXT, date=DATE, event=TEXT, detail=TEXT, sender=TEXT,
    sent_at=INSTANT,
)
STEPS = _table(
    "steps", account_key=KEY, ordinal=COUNT, account=TEXT, date=DATE, step=TEXT, overdue=MONEY, detail=TEXT
)
NOTICES = _table(
    "notices", account_key=KEY, ordinal=COUNT, account=TEXT, date=DATE, event=TEXT, detail=TEXT, service=TEXT
)
HELD = _table("held", key=2, account=TEXT, service=TEXT, start=DATE, reason=TEXT)
OUT_OF_DATE = _table("out_of_date", key=2, account=TEXT, start=DATE, end=DATE, difference=MONEY, reason=TEXT)
PROPOSALS = _table("proposals", key=2, account=TEXT, event=TEXT, date=DATE, value=TEXT, reason=TEXT)
REQUESTS = _table(
    "requests", ordinal=COUNT, run=TEXT, part=TEXT, date=DATE, mode=TEXT, sender=TEXT, sent_at=INSTANT
)
SETTLEMENTS = _table("settlements", run=TEXT, part=TEXT, counts="MAP(VARCHAR, BIGINT)")

# Running sums, which spare the overview a pass over the whole ledger.
SUSPENSE = _table("suspense", account=TEXT, reference=TEXT, date=DATE, amount=MONEY)
ISSUED = _table("issued", run=TEXT, type=TEXT, documents=COUNT, total=MONEY)
DAYS = _table("days", date=DATE, revenue=MONEY, vat=MONEY, bank=MONEY)
BALANCES = _table("balances", account=TEXT, receivable=MONEY, deposits=MONEY)

TABLES = (
    ACCOUNTS, CONTRACTS, DOCUMENTS, BUNDLES, LINES, METERINGS, ENTRIES, SALES, FACTS, STEPS, NOTICES, HELD, OUT_OF_DATE,
    PROPOSALS, REQUESTS, SETTLEMENTS, SUSPENSE, ISSUED, DAYS, BALANCES,
)
# fmt: on
