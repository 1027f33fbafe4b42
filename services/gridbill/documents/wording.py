"""How dates and figures are written for people, in the same way on paper and on the screen."""

import datetime as dt
from decimal import ROUND_HALF_UP, Decimal

from gridbill.dates import DAY, SAST
from gridbill_contracts.documents import Line, ReadBasis

TITLES = {"invoice": "Tax invoice", "credit_note": "Credit note", "debit_note": "Debit note"}

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_QUANTITY_PLACES = 4
_REGISTERS = {"kwh": "Energy (kWh)", "export_kwh": "Export (kWh)", "kva": "Demand (kVA)"}


def month(date: dt.date) -> str:
    return _MONTHS[date.month - 1]


def day(date: dt.date) -> str:
    return f"{date.day} {month(date)} {date.year}"


def period(start: dt.date, end: dt.date) -> str:
    """Name a period by its first and last days. Its `end` is exclusive, which a customer would not expect."""
    last = end - DAY
    if last <= start:
        return day(start)
    if start.year != last.year:
        return f"{day(start)} to {day(last)}"
    return f"{start.day}{'' if start.month == last.month else ' ' + month(start)} to {day(last)}"


def half_hour(at: dt.datetime) -> str:
    local = at.astimezone(SAST)
    return f"{day(local.date())}, {local:%H:%M}"


def figure(value: Decimal | int) -> str:
    """Write a quantity with no more places than it needs, and four at most: a share of a month has ten."""
    text = f"{Decimal(value).quantize(Decimal(1).scaleb(-_QUANTITY_PLACES), ROUND_HALF_UP) or Decimal('0.0'):,f}"
    return text.rstrip("0").rstrip(".")


def percent(share: Decimal) -> str:
    return f"{figure(share * 100)}%"


def price(rate: Decimal) -> str:
    """Write a rate in rand with all of its places, and at least two."""
    whole, _, places = f"{abs(rate):,f}".partition(".")
    return f"{'-' if rate < 0 else ''}R{whole}.{places.rstrip('0'):0<2}"


def quantity_of(line: Line) -> str:
    return price(line.quantity) if line.unit == "R" else f"{figure(line.quantity)} {line.unit}".strip()


def rate_of(line: Line) -> str:
    """A charge on an amount of money is a percentage."""
    return percent(line.rate) if line.unit == "R" else price(line.rate)


def label(name: str) -> str:
    """Turn a name such as `credit_note` into words."""
    return name.replace("_", " ").capitalize()


def reading(value: Decimal, basis: ReadBasis) -> str:
    """Write a register's figure, and say so where nobody read it."""
    return figure(value) + ("" if basis == "read" else f" ({basis})")


def register(name: str) -> str:
    return _REGISTERS.get(name) or f"{label(name)} (kWh)"
