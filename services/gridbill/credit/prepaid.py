"""Prepaid sales: arrears first, then VAT, then fixed charges, then units."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import replace

from gridbill.credit import holds
from gridbill.credit.case import Case
from gridbill.credit.charges import ONE
from gridbill.credit.entries import sale
from gridbill.credit.items import Bill, Credit
from gridbill.credit.records import Meter, Purchases
from gridbill.credit.units import NO_UNITS, Units, blocks_of, buy, fixed_charges
from gridbill.dates import DAY, add_months, months_between, next_month
from gridbill.errors import BadInput
from gridbill.money import ZERO, cents, rand, vat_rate_on
from gridbill.tariffs.figures import parse_share
from gridbill.tariffs.moves import Month, proposals
from gridbill.tariffs.plans import Offer, Plan
from gridbill.tariffs.shelf import NoBook
from gridbill.vocabulary.credit import Report
from gridbill_contracts.credit import Receipt, UnitsSold
from gridbill_contracts.documents import Line
from gridbill_contracts.facts import EventReported, VendRequested


def sell(case: Case, request: VendRequested) -> None:
    """Price and record a sale. Raises `BadInput`, having changed nothing, where there can be none."""
    date, amount, month = request.date, cents(request.amount), request.date.replace(day=1)
    _check_open(case, date)
    offer, plan = _tariff(case, date)
    vat_rate = vat_rate_on(date)
    arrears = min(_recoverable(case, date), cents(amount * parse_share(offer.book.prepaid.arrears_share)))
    vat = cents((amount - arrears) * vat_rate / (1 + vat_rate))
    net = amount - arrears - vat
    meter = case.records.meters.get(case.number) or Meter()
    fixed, unpaid = _pay_fixed([*meter.unpaid, *_fixed_due(case, meter.charged_to, date)], net, vat_rate)
    money = net - sum(line.amount for line in fixed)
    purchases = case.records.purchases.get(case.number, month.isoformat()) or _none_yet(case, plan, month)
    units = buy(blocks_of(plan, month), so_far_kwh=purchases.left_kwh + purchases.kwh, money=money, vat_rate=vat_rate)
    kwh = units.free_kwh + units.bought_kwh
    if not (kwh or arrears or fixed):
        raise BadInput(f"{rand(amount)} buys less than 0.1 kWh, and no free units are left for {month:%Y-%m}")

    lines = (*fixed, *units.lines, *_rounding(units, money, vat_rate, offer))
    receipt = _receipt(case, request, vat=vat, arrears=arrears, units=units, lines=lines)
    meter.charged_to, meter.unpaid = max(meter.charged_to, next_month(month)), unpaid
    case.records.meters.put(case.number, meter)
    purchases.kwh, purchases.free_kwh = purchases.kwh + kwh, purchases.free_kwh + units.free_kwh
    purchases.charges, purchases.energy = purchases.charges + net, purchases.energy + money
    case.records.purchases.put(case.number, purchases, month.isoformat())
    case.records.receipts.put(case.number, receipt, request.reference)
    if arrears:
        case.post(date, "arrears_recovered", request.reference, arrears, debit="bank", to="receivable")
        case.add(Credit(date, arrears))
    if amount > arrears:
        case.events.append(
            sale(case.number, date, "prepaid_sale", request.reference, amount - arrears, vat=vat, debit="bank")
        )
    case.events.append(UnitsSold(receipt))


def issue_starter_units(case: Case, event: EventReported, report: Report) -> None:
    """Put the units that came in a new meter on the account, at the first rate above zero, for the next sale to pay."""
    date = event.date
    offer, plan = _tariff(case, date)
    if not (kwh := offer.book.prepaid.starter_kwh):
        raise BadInput(f"the {offer.book.utility} book gives no starter units")
    amount = cents(kwh * next(block.rate for block in blocks_of(plan, date.replace(day=1)) if block.rate))
    vat, reference = cents(amount * vat_rate_on(date)), event.reference or f"{kwh} kWh"
    case.events.append(sale(case.number, date, "starter_units", reference, amount + vat, vat=vat, debit="receivable"))
    case.add(Bill(date, date, "starter", reference, amount + vat))


def propose_moves(case: Case, date: dt.date) -> None:
    """Once a month, see whether the purchases of the months gone by call for another tariff."""
    month, offer, meter = date.replace(day=1), case.offer(date), case.records.meters.get(case.number)
    if not offer or not offer.tariff.moves or not meter or month <= meter.reviewed:
        return
    meter.reviewed = month
    case.records.meters.put(case.number, meter)
    first = max(add_months(month, -max(move.months for move in offer.tariff.moves)), _first_whole_month(case, date))
    bought = {each.month: each.kwh for each in case.records.purchases.parts(case.number, first.isoformat())}
    if months := [Month(start, bought.get(start, NO_UNITS)) for start in months_between(first, month)]:
        case.events += proposals(case.account, offer, months, date)


def _none_yet(case: Case, plan: Plan, month: dt.date) -> Purchases:
    from gridbill.credit.allowance import left_for_invoices

    return Purchases(month, left_kwh=left_for_invoices(case, plan, month))


def _first_whole_month(case: Case, date: dt.date) -> dt.date:
    start = date
    for contract in reversed([contract for contract in case.account.contracts if contract.start <= date]):
        if not case.is_prepaid(contract.start):
            break
        start = contract.start
    return next_month(start - DAY)


def _check_open(case: Case, date: dt.date) -> None:
    account, supply = case.account, case.ledger.supply
    if date < account.start:
        raise BadInput(f"account {case.number} opens only on {account.start}")
    if case.has_ended(date):
        raise BadInput(f"account {case.number} closed on {account.end}")
    if supply and supply.blocked and supply.blocked <= date:
        raise BadInput(f"sales to account {case.number} are blocked since {supply.blocked}: {supply.block_cause}")


def _tariff(case: Case, date: dt.date) -> tuple[Offer, Plan]:
    contract = case.account.contract_on(date)
    offer = case.records.shelf.offer_on(contract.tariff, date)
    if not offer.is_prepaid(contract.terms):
        raise BadInput(f"account {case.number} has a credit meter on {date}; prepaid sales need metering=prepaid")
    return offer, offer.plan(contract.terms, offer.book.season_of(date.month))


def _recoverable(case: Case, date: dt.date) -> Decimal:
    """Return the arrears that a sale pays: what is overdue, unless a hold protects it, and any starter units."""
    position = case.standing(date)
    starter = sum((debt.capital for debt in position.debts if debt.kind == "starter" and debt.due <= date), ZERO)
    overdue = position.overdue(date)
    return ZERO if overdue and holds.hold_on(case, position, date) else starter + overdue


def _fixed_due(case: Case, charged_to: dt.date, date: dt.date) -> Iterator[Line]:
    """Yield the fixed charges of each prepaid month that has not had them, up to this one."""
    for month in months_between(max(charged_to, case.account.start), date + DAY):
        day = min(date, next_month(month) - DAY)
        if case.is_prepaid(day):
            try:
                yield from fixed_charges(_tariff(case, day)[1], month, vat_rate_on(date))
            except NoBook:
                continue  # a month that no book covers has no price


def _pay_fixed(due: list[Line], money: Decimal, vat_rate: Decimal) -> tuple[list[Line], list[Line]]:
    """Split the fixed charges into what this money pays and what waits for the next sale."""
    paid, unpaid = [], []
    for line in due:
        part = min(money, line.amount)
        money -= part
        if part == line.amount:
            paid.append(replace(line, vat_rate=vat_rate))
            continue
        if part:
            paid.append(_part_of(line, part, vat_rate))
        unpaid.append(_part_of(line, line.amount - part, vat_rate) if part else line)
    return paid, unpaid


def _part_of(line: Line, amount: Decimal, vat_rate: Decimal) -> Line:
    working = line.working or f"part of {rand(line.amount)}"
    return replace(line, quantity=ONE, unit="each", rate=amount, amount=amount, vat_rate=vat_rate, working=working)


def _rounding(units: Units, money: Decimal, vat_rate: Decimal, offer: Offer) -> Iterator[Line]:
    """Yield the cents that bought less than 0.1 kWh, so that a receipt adds up."""
    if left := money - sum(line.amount for line in units.lines):
        yield Line("surcharge", "Rounding to 0.1 kWh", ONE, "each", left, left, vat_rate, offer.tariff.source)


def _receipt(
    case: Case, request: VendRequested, *, vat: Decimal, arrears: Decimal, units: Units, lines: tuple[Line, ...]
) -> Receipt:
    account, date = case.account, request.date
    contract = account.contract_on(date)
    meters = [link.meter for link in account.meters if link.start <= date and (link.end is None or date < link.end)]
    return Receipt(
        account=case.number,
        reference=request.reference,
        amount=cents(request.amount),
        vat=vat,
        arrears_recovered=arrears,
        free_kwh=units.free_kwh,
        kwh=units.free_kwh + units.bought_kwh,
        date=date,
        tariff=contract.tariff,
        lines=lines,
        name=account.name,
        address=account.address,
        vat_number=contract.terms.get("vat_number", ""),
        meter=meters[0] if meters else "",
    )
