"""One month's free units, shared between invoices and sales where a supply changes to or from prepaid in that month."""

import datetime as dt
from collections.abc import Iterable
from decimal import ROUND_UP, Decimal
from itertools import pairwise

from gridbill.credit.case import Case
from gridbill.credit.charges import ONE, levy
from gridbill.credit.items import fee_key
from gridbill.credit.records import Fee, Purchases
from gridbill.credit.units import NO_UNITS, TENTH, blocks_of
from gridbill.dates import next_month
from gridbill.errors import Unbillable
from gridbill.money import cents, kilo, whole
from gridbill.tariffs.figures import parse_wh
from gridbill.tariffs.plans import Offer, Plan
from gridbill_contracts.billing import PricedPeriod
from gridbill_contracts.documents import Line

ISSUED_TWICE = "free-units-issued-twice"


def left_for_invoices(case: Case, plan: Plan, month: dt.date) -> Decimal:
    """Return how many of a month's free units its sales must leave to its days on a credit meter."""
    if not plan.free_wh:
        return NO_UNITS
    return min(_invoiced(case, month, next_month(month)), kilo(plan.free_wh)).quantize(TENTH, ROUND_UP)


def levy_issued_twice(case: Case, periods: Iterable[PricedPeriod], date: dt.date) -> None:
    """Charge for the free units of a new invoice that a sale gave before the change of meter was known."""
    for period in periods:
        purchases = case.records.purchases.get(case.number, period.start.replace(day=1).isoformat())
        if purchases and purchases.free_kwh and (line := _issued_twice(case, period, purchases)):
            levy(case, Fee(fee_key(period.start, ISSUED_TWICE), ISSUED_TWICE, period.start, date, line=line))


def _issued_twice(case: Case, period: PricedPeriod, purchases: Purchases) -> Line | None:
    free = [line for line in period.lines if line.kind == "energy" and not line.rate]
    if not free or not (offer := case.offer(period.start)):
        return None
    month, month_end = purchases.month, next_month(purchases.month)
    shared = _invoiced(case, period.start, min(period.end, month_end))
    overlap = min(purchases.free_kwh, shared, _invoiced(case, month, month_end) - purchases.left_kwh)
    unused = max(_invoiced(case, period.start, period.end) - sum(line.quantity for line in free), NO_UNITS)
    try:
        plan = offer.plan(case.account.contract_on(period.start).terms, offer.book.season_of(month.month))
        block = next(block for block in blocks_of(plan, month) if block.rate)
    except Unbillable:
        return None  # on time of use there is no one rate that the units would have had
    kwh = overlap - unused
    if (amount := cents(kwh * block.rate)) <= 0:
        return None
    description = f"Free units of {month:%Y-%m} already issued with a prepaid sale"
    working = f"{kwh} kWh × R{block.rate}; the sale gave {purchases.free_kwh} kWh"
    return Line("fee", description, ONE, "each", amount, amount, free[0].vat_rate, block.source, working)


def _invoiced(case: Case, start: dt.date, end: dt.date) -> Decimal:
    """Return the free kWh that invoices allow for some days. It follows from the contracts, billed yet or not."""
    account = case.account
    start, end = max(start, account.start), min(end, account.end or end)
    changes = [contract.start for contract in account.contracts if start < contract.start < end]
    total_wh = 0
    for first, last in pairwise((start, *changes, end)) if start < end else ():
        if not case.is_prepaid(first) and (offer := case.offer(first)):
            total_wh += _allowed_wh(offer, first, last)
    return kilo(total_wh)


def _allowed_wh(offer: Offer, start: dt.date, end: dt.date) -> int:
    free_wh, rules = parse_wh(offer.tariff.free_units or "0 kWh"), offer.book.rules
    is_unscaled = start.day == 1 and end == next_month(start) and not rules.scale_calendar_months
    if is_unscaled or offer.tariff.free_units_by == "calendar-month":
        return free_wh
    return whole(free_wh * (end - start).days / rules.block_days)
