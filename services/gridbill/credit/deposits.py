"""Deposits: what the book requires, what is held, and what becomes of it when the account closes."""

import datetime as dt
from decimal import Decimal

from gridbill.credit.case import Case
from gridbill.credit.items import Credit
from gridbill.credit.quoting import quote_for
from gridbill.errors import BadInput
from gridbill.money import ZERO, rand
from gridbill.tariffs.policy import Review
from gridbill.vocabulary.credit import DEPOSIT, Report, fee_inputs
from gridbill_contracts.facts import EventReported

ADJUSTED_DEPOSIT = "adjusted-deposit"
TAMPERING_DEPOSIT = "tampering-deposit"
INVOICES_TO_ADJUST = 3


def shortfall(case: Case) -> Decimal:
    """Return how much of the required deposit has not been paid."""
    deposit = case.ledger.deposit
    return max(ZERO, deposit.required - deposit.held) if deposit else ZERO


def review(case: Case, date: dt.date, occasion: Review) -> None:
    """Work the deposit out again, where the book does so on this occasion and its schedule has what it needs."""
    if occasion not in case.policy(date).deposit_reviews:
        return
    at_fault, deposit = occasion in ("disconnection", "tampering"), case.ledger.deposit
    if deposit and deposit.fixed and not at_fault:
        return
    is_prepaid = case.is_prepaid(date)
    if is_prepaid and occasion != "tampering":
        return
    try:
        quote = quote_for(case, TAMPERING_DEPOSIT if is_prepaid else _schedule(case, date), date, {})
    except BadInput:
        return  # where a schedule leaves the amount to an official, deposit_required gives it
    required = deposit.required if deposit else ZERO
    if quote.amount > required or (quote.amount < required and not at_fault):
        _require(case, date, quote.amount, quote.source)


def require(case: Case, event: EventReported, report: Report) -> None:
    """Set the deposit, or review it by the book's schedule."""
    if report.amount is None:
        inputs = fee_inputs(case.book(event.date), report.inputs)
        quote = quote_for(case, _schedule(case, event.date), event.date, inputs)
        _require(case, event.date, quote.amount, quote.source)
    else:
        _require(case, event.date, report.amount, "as reported")
    case.deposit.fixed = report.amount is not None


def pay_in(case: Case, event: EventReported, report: Report) -> None:
    """Hold a deposit that was paid, or one that a former system held."""
    assert report.amount is not None
    case.deposit.held += report.amount
    if event.event == "deposit_held":
        case.deposit.required, case.deposit.fixed = case.deposit.held, True
        case.post(event.date, event.event, event.reference, report.amount, debit="opening", to="deposits")
    else:
        case.post(event.date, event.event, event.reference, report.amount, debit="bank", to="deposits")


def pay_out(case: Case, event: EventReported, report: Report) -> None:
    """Pay some or all of a deposit back."""
    assert report.amount is not None
    deposit = case.deposit
    if report.amount > deposit.held:
        raise BadInput(f"{rand(report.amount)} cannot be refunded, because the deposit is {rand(deposit.held)}")
    deposit.held -= report.amount
    deposit.refund_due = max(ZERO, deposit.refund_due - report.amount)
    case.post(event.date, event.event, event.reference, report.amount, debit="deposits", to="bank")


def release(case: Case, date: dt.date) -> None:
    """Set a closed account's deposit off against what it owes, and order the rest to be refunded."""
    deposit = case.deposit
    deposit.required = ZERO
    if (amount := min(deposit.held, case.standing(date).balance)) > 0:
        deposit.held -= amount
        case.post(date, "deposit_set_off", "Deposit", amount, debit="deposits", to="receivable")
        case.add(Credit(date, amount))
    if deposit.held != deposit.refund_due:
        deposit.refund_due = deposit.held
        case.announce(date, "deposit_refund_ordered", rand(deposit.held))


def _schedule(case: Case, date: dt.date) -> str:
    """Return the fee that gives the deposit. A book may have another for accounts whose use is known."""
    is_known = case.ledger.invoices >= INVOICES_TO_ADJUST
    return ADJUSTED_DEPOSIT if is_known and ADJUSTED_DEPOSIT in case.book(date).fees else DEPOSIT


def _require(case: Case, date: dt.date, amount: Decimal, source: str) -> None:
    case.deposit.required = amount
    case.announce(date, "deposit_required", f"{rand(amount)} ({source}); {rand(case.deposit.held)} is held")
