"""What the reporting service answers. These are also the JSON of the command line and the API."""

import datetime as dt
from decimal import Decimal
from typing import Any, Generic, Literal, TypeVar

from msgspec import Struct

from gridbill_contracts.accounts import Account

T = TypeVar("T")

ColumnType = Literal["text", "integer", "decimal", "float", "date", "timestamp", "boolean"]


class Page(Struct, Generic[T], frozen=True):
    """Part of a list. Ask with `next` as the cursor for the rest; on the last page it is `None`."""

    items: list[T]
    next: str | None = None


class Ageing(Struct, frozen=True):
    """A balance by days past its due date, credits having settled the oldest debt first. The parts add up to it.

    `current` is not yet overdue, and is negative where the account is in credit.
    """

    current: Decimal
    days_1_to_30: Decimal
    days_31_to_60: Decimal
    days_61_to_90: Decimal
    over_90_days: Decimal

    @property
    def overdue(self) -> Decimal:
        """All that is past its due date."""
        return self.days_1_to_30 + self.days_31_to_60 + self.days_61_to_90 + self.over_90_days


class StatementEntry(Struct, frozen=True):
    """A charge (positive) or a credit (negative), and the balance after it."""

    date: dt.date
    type: str
    reference: str
    amount: Decimal
    balance: Decimal
    due: dt.date | None = None


class Statement(Struct, frozen=True):
    """An account's ledger from `start` up to, but not including, `end`. `date` is the day that it is aged on."""

    account: str
    balance: Decimal
    entries: list[StatementEntry]
    brought_forward: Decimal
    ageing: Ageing
    deposit_held: Decimal
    date: dt.date
    start: dt.date | None = None
    end: dt.date | None = None
    name: str = ""
    address: str = ""
    vat_number: str = ""


class AccountSummary(Struct, frozen=True):
    """An account in a list, on its latest tariff."""

    account: str
    name: str
    address: str
    tariff: str
    meters: list[str]
    start: dt.date
    end: dt.date | None
    balance: Decimal
    held: bool


class Held(Struct, frozen=True):
    """An account that runs cannot bill from `start`, and why."""

    account: str
    name: str
    start: dt.date | None
    reason: str
    service: str


class AccountDetails(Struct, frozen=True):
    """An account and where it stands. `step` is the last that credit control reached."""

    account: Account
    balance: Decimal
    deposit_held: Decimal
    held: list[Held]
    step: str | None


class AccountMonth(Struct, frozen=True):
    """A billed period as it now stands, or a calendar month of prepaid sales. `total` includes notes and VAT."""

    start: dt.date
    end: dt.date
    tariff: str
    kwh: Decimal
    export_kwh: Decimal | None
    maximum_kva: Decimal | None
    nmd_kva: Decimal | None
    access_kva: Decimal | None
    estimated: bool
    total: Decimal
    invoice: str | None


class Happening(Struct, frozen=True):
    """A line of an account's history. A fact names who sent it; what a service concluded names the service."""

    date: dt.date | None
    event: str
    detail: str
    source: str
    sender: str | None
    sent_at: dt.datetime | None


class OutOfDate(Struct, frozen=True):
    """A billed period that today's facts would bill differently, VAT included."""

    account: str
    name: str
    start: dt.date
    end: dt.date
    difference: Decimal
    reason: str


class Proposal(Struct, frozen=True):
    """A change that a book calls for. Reporting this `event` and `value` accepts it."""

    account: str
    name: str
    date: dt.date
    event: str
    value: str
    reason: str


class RunSummary(Struct, frozen=True):
    """A run or a committed re-bill, and what it has issued. It is `finished` once every partition has settled it."""

    run: str
    date: dt.date
    mode: str
    sender: str | None
    sent_at: dt.datetime | None
    finished: bool
    invoices: int
    credit_notes: int
    debit_notes: int
    total: Decimal
    counts: dict[str, int]


class MonthRevenue(Struct, frozen=True):
    """What the ledger earned in a calendar month, prepaid sales included and VAT apart, and the cash that came in."""

    month: dt.date
    revenue: Decimal
    vat: Decimal
    received: Decimal


class Counts(Struct, frozen=True):
    """How much there is, and how much needs attention. `position` is the last log sequence taken in."""

    accounts: int
    documents: int
    sales: int
    held: int
    out_of_date: int
    proposals: int
    suspense: int
    refused: int
    position: int


class Overview(Struct, frozen=True):
    """The utility on `date`, that of the latest run. `arrears` leaves out accounts that are in credit."""

    date: dt.date | None
    months: list[MonthRevenue]
    arrears: Ageing
    accounts_in_arrears: int
    counts: Counts


class Column(Struct, frozen=True):
    """A column of a table. `places` is that of a decimal, and `total` its sum where a sum means something."""

    name: str
    type: ColumnType
    places: int = 0
    total: str | None = None


class Table(Struct, frozen=True):
    """A report or a query's result, with decimals and dates as strings. `truncated` says that rows were left off."""

    title: str
    columns: list[Column]
    rows: list[list[Any]]
    truncated: bool = False
