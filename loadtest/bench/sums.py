"""What the town's invoices must come to, from Msunduzi's published rates and with none of gridbill's billing code."""

import datetime as dt
import math
from collections.abc import Iterable
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from functools import cache

import numpy as np

from gridbill.dates import add_months
from loadtest.bench.loads import Load
from loadtest.bench.town import Town, breaker_amps

PEAK, STANDARD, OFF_PEAK = range(3)
WEEKDAY, SATURDAY, SUNDAY = (
    ["PS-".index(hour) for hour in hours]
    for hours in ("------SPPPSSSSSSSSPPSS--", "-------SSSSS------SS----", "------------------------")
)
HIGH_SEASON = (6, 7, 8)

# Scale T2 of 2017/18, in the publication's units. Energy goes by whether the season is high, then by period.
ENERGY_CENTS = {True: ("313.54", "113.08", "73.25"), False: ("119.76", "90.51", "66.89")}
BASIC_RAND, DEMAND_RAND, ACCESS_RAND, REACTIVE_CENTS = "454.23", "87.14", "38.98", "7.43"
# Scale A1 by the year in which its book starts: rand a month, rand an ampere, and rand a kWh.
_HOUSEHOLD_RAND = {2016: ("23.83", "8.82", "0.8722"), 2017: ("24.28", "8.99", "0.8886")}
_PREPAID_RAND = Decimal("1.4258")
_WEEK = np.repeat([WEEKDAY] * 5 + [SATURDAY, SUNDAY], 2, axis=1)


class Wrong(Exception):
    """A result is not what it must be, so its timing counts for nothing."""


def check(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise Wrong(f"{what}: found {found}, expected {expected}")


def household_total(number: int, kwh: int, month: dt.date) -> Decimal:
    basic, ampere, energy = map(Decimal, _HOUSEHOLD_RAND[month.year - (month.month < 7)])
    return _with_vat([basic, ampere * breaker_amps(number), energy * kwh], month)


def household_totals(town: Town, month: int) -> list[Decimal]:
    used_kwh, first = town.registers_kwh[month + 1] - town.registers_kwh[month], town.first_of(month)
    return [household_total(number, kwh, first) for number, kwh in enumerate(used_kwh.tolist())]


def business_totals(
    load: Load, start: dt.date, *, rise_percent: int = 0, vat_on: dt.date | None = None
) -> list[Decimal]:
    """Return each month's total on T2, for up to twelve months."""

    def rate(printed: str) -> Decimal:
        return _rounded(Decimal(printed) * (100 + rise_percent) / 100)

    totals: list[Decimal] = []
    periods = _WEEK[(start.weekday() + np.arange(len(load.wh) // 48)) % 7].ravel()
    access_kva = Decimal(load.nmd_kva)
    while (first := ((month := add_months(start, len(totals))) - start).days * 48) < len(periods):
        span = slice(first, (add_months(month, 1) - start).days * 48)
        wh, varh, period = load.wh[span], load.varh[span], periods[span]
        squares, busy = wh * wh + varh * varh, period != OFF_PEAK
        access_kva = max(access_kva, _kva(int(squares.max())))
        excess_kvarh = _rounded(Decimal(int(np.maximum(10 * varh - 3 * wh, 0)[busy].sum())) / 10_000, "0.001")
        energy = enumerate(ENERGY_CENTS[month.month in HIGH_SEASON])
        lines = [
            rate(BASIC_RAND),
            *(int(wh[period == which].sum()) * rate(cents) / 100_000 for which, cents in energy),
            _kva(int(squares[busy].max())) * rate(DEMAND_RAND),
            access_kva * rate(ACCESS_RAND),
            excess_kvarh * rate(REACTIVE_CENTS) / 100,
        ]
        totals.append(_with_vat(lines, vat_on or month))
    return totals


@cache
def town_total(town: Town, rise_percent: int = 0) -> Decimal:
    """Return the sum of every invoice, with no interest. A rise is one of the businesses' rates."""
    loads = map(town.load, range(town.businesses))
    businesses = sum(sum(business_totals(load, town.start, rise_percent=rise_percent)) for load in loads)
    return Decimal(businesses + sum(sum(household_totals(town, month)) for month in range(town.months)))


def prepaid_kwh(amount: Decimal, date: dt.date) -> Decimal:
    vat = _rounded(amount * _vat_rate(date) / (1 + _vat_rate(date)))
    return ((amount - vat) / _PREPAID_RAND).quantize(Decimal("0.1"), ROUND_DOWN)


def _kva(squares: int) -> Decimal:
    return _rounded(Decimal(math.isqrt(4 * squares)) / 1000)


def _with_vat(lines: Iterable[Decimal], date: dt.date) -> Decimal:
    subtotal = sum(map(_rounded, lines), Decimal())
    return subtotal + _rounded(subtotal * _vat_rate(date))


def _vat_rate(date: dt.date) -> Decimal:
    return Decimal("0.14" if date < dt.date(2018, 4, 1) else "0.15")


def _rounded(value: Decimal, places: str = "0.01") -> Decimal:
    return value.quantize(Decimal(places), ROUND_HALF_UP)
