"""Exact amounts, their rounding, and VAT."""

import datetime as dt
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal

from gridbill_contracts.documents import Line

ZERO = Decimal("0.00")
CENT = Decimal("0.01")
_THOUSANDTH = Decimal("0.001")
NO_VAT = Decimal(0)
VAT_RATES = ((dt.date.min, Decimal("0.14")), (dt.date(2018, 4, 1), Decimal("0.15")))


def cents(amount: Decimal) -> Decimal:
    """Round half away from zero to two places, never giving minus zero."""
    return amount.quantize(CENT, ROUND_HALF_UP) or ZERO


def whole(value: Decimal) -> int:
    """Round half away from zero to a whole number."""
    return int(value.to_integral_value(ROUND_HALF_UP))


def share_by_days(total: int, *, before: int, through: int, days: int) -> int:
    """Return what falls after day `before` and up to day `through`. The shares of a total add up to it exactly."""
    return (2 * total * through + days) // (2 * days) - (2 * total * before + days) // (2 * days)


def kilo(units: int) -> Decimal:
    """Turn Wh into kWh, with three places."""
    return units * _THOUSANDTH


def vat_rate_on(date: dt.date) -> Decimal:
    """Return the standard rate of VAT on a day."""
    for start, rate in reversed(VAT_RATES):
        if start <= date:
            return rate
    raise AssertionError("the first rate has no start")


def subtotal_and_vat(lines: Sequence[Line]) -> tuple[Decimal, Decimal]:
    """Add up lines, and charge VAT once for each rate."""
    subtotal = vat = ZERO
    while lines:
        rate, amount, others = lines[0].vat_rate, ZERO, []
        for line in lines:
            if line.vat_rate == rate:
                amount += line.amount
            else:
                others.append(line)
        subtotal, vat, lines = subtotal + amount, vat + cents(amount * rate), others
    return subtotal, vat


def rand(amount: Decimal) -> str:
    """Write an amount for people: R1,234.50 or -R3.00."""
    return f"{'-' if amount < 0 else ''}R{abs(amount):,.2f}"
