"""Invoices and notes. `Document` is also the JSON that the command line and the API give."""

import datetime as dt
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from gridbill_contracts.base import Event, Value

Kind = Literal[
    "service",
    "capacity",
    "energy",
    "export",
    "reactive",
    "demand",
    "access",
    "excess_demand",
    "surcharge",
    "rebate",
    "fee",
    "penalty",
    "interest",
]


class Line(Value, frozen=True):
    """One charge at one rate. `working` says where the quantity came from, and `at` is the half hour behind it."""

    kind: Kind
    description: str
    quantity: Decimal
    unit: str
    rate: Decimal
    amount: Decimal
    vat_rate: Decimal
    source: str
    working: str = ""
    at: dt.datetime | None = None


ReadBasis = Literal["read", "interpolated", "estimated"]
"""A register was read that day, or its figure lies between two reads, or it lies beyond the last."""


class RegisterUse(Value, frozen=True):
    """A register at each end of a period, and what passed through it. `estimated` is said of the use."""

    meter: str
    register: str
    opening: Decimal
    closing: Decimal
    used: Decimal
    multiplier: Decimal = Decimal(1)
    estimated: bool = False
    opening_basis: ReadBasis = "read"
    closing_basis: ReadBasis = "read"


class Metering(Value, frozen=True):
    """The measurements that a period was billed on."""

    basis: Literal["interval", "register", "unmetered"]
    kwh: Decimal
    export_kwh: Decimal | None = None
    estimated: bool = False
    meters: tuple[str, ...] = ()
    registers: tuple[RegisterUse, ...] = ()
    kwh_by_window: dict[str, Decimal] = {}
    maximum_kva: Decimal | None = None
    maximum_at: dt.datetime | None = None
    nmd_kva: Decimal | None = None
    access_kva: Decimal | None = None
    remarks: tuple[str, ...] = ()


class Document(Struct, frozen=True, gc=False):
    """An invoice, or a note whose amounts are the signed difference from the invoice that it `corrects`.

    A note's `metering` is the period's as it now stands, not a difference. A document of fees alone has none, and its
    period starts and ends on its date.
    """

    number: str
    type: Literal["invoice", "credit_note", "debit_note"]
    corrects: str | None
    account: str
    tariff: str
    start: dt.date
    end: dt.date
    date: dt.date
    due: dt.date
    estimated: bool
    lines: tuple[Line, ...]
    subtotal: Decimal
    vat: Decimal
    total: Decimal
    name: str = ""
    address: str = ""
    vat_number: str = ""
    metering: Metering | None = None
    reason: str = ""
    previous_total: Decimal | None = None


class InvoiceIssued(Event, frozen=True):
    """A document was issued, for good."""

    run: str
    document: Document


class PeriodChecked(Event, frozen=True):
    """A billed period was worked out again. A `difference` other than zero waits for a committed re-bill."""

    account: str
    start: dt.date
    end: dt.date
    difference: Decimal
    reason: str = ""
    metering: Metering | None = None
