"""Payments, their reversals, the suspense list, and balances that are taken over or paid back."""

import datetime as dt
from collections.abc import Iterator

from gridbill.credit.case import Case
from gridbill.credit.entries import transfer
from gridbill.credit.items import Bill, Credit
from gridbill.credit.records import Payment, Records
from gridbill.errors import BadInput
from gridbill.money import ZERO, rand
from gridbill.vocabulary.credit import Report
from gridbill_contracts.base import Event
from gridbill_contracts.credit import Book, CreditStepReached
from gridbill_contracts.facts import EventReported, PaymentReceived


def receive(records: Records, case: Case | None, fact: PaymentReceived) -> Iterator[Event]:
    """Record a payment once, in suspense where there is no such account."""
    known = records.payments.get(fact.account, fact.reference)
    if known and known.date:
        if (known.date, known.amount) != (fact.date, fact.amount):
            raise BadInput(
                f"the payment of {rand(fact.amount)} on {fact.date} was not recorded, because its reference "
                f"{fact.reference!r} is that of {rand(known.amount)} on {known.date}"
            )
        return
    payment = Payment(fact.reference, fact.date, fact.amount, known.reversed if known else None)
    records.payments.put(fact.account, payment, fact.reference)
    kind, book = _place(case)
    yield transfer(fact.account, fact.date, kind, fact.reference, fact.amount, debit="bank", credit=book)
    if payment.reversed:
        yield _reversal(case, fact.account, payment, max(payment.reversed, fact.date))
    elif case:
        case.add(Credit(fact.date, fact.amount, fact.reference))


def reverse(records: Records, case: Case | None, event: EventReported, reference: str) -> Iterator[Event]:
    """Undo a payment, which then counts as never made. A reversal that is ahead of its payment waits for it."""
    payment = records.payments.get(event.account, reference) or Payment(reference, None, ZERO)
    if payment.reversed:
        raise BadInput(f"the payment {reference!r} was already reversed on {payment.reversed}")
    payment.reversed = event.date
    records.payments.put(event.account, payment, reference)
    if not payment.date:
        detail = f"there is no payment {reference!r} to reverse; it will be reversed if it is imported"
        yield CreditStepReached(event.account, event.date, "needs_attention", ZERO, detail)
        return
    yield _reversal(case, event.account, payment, max(event.date, payment.date))
    if case:
        case.reopen(payment.date)
        case.ledger.recent.remove(Credit(payment.date, payment.amount, reference))


def clear_suspense(case: Case) -> None:
    """Give a new account the payments that came before it."""
    for payment in case.records.payments.parts(case.number):
        if payment.date and not payment.reversed:
            case.post(payment.date, "payment", payment.reference, payment.amount, debit="suspense", to="receivable")
            case.add(Credit(payment.date, payment.amount, payment.reference))


def take_over(case: Case, event: EventReported, report: Report) -> None:
    """Bring a former system's balance forward. A later report corrects it, by the difference."""
    assert report.amount is not None
    amount = report.amount - (case.ledger.opened_with or ZERO)
    case.ledger.opened_with = report.amount
    if amount:
        due, reference = report.date or event.date, event.reference or "Brought forward"
        case.events.append(
            transfer(
                *(case.number, event.date, "opening_balance", reference, amount),
                debit="receivable",
                credit="opening",
                due=due if amount > 0 else None,
            )
        )
        case.add(Bill(event.date, max(due, event.date), "opening", reference, amount))


def refund(case: Case, event: EventReported, report: Report) -> None:
    """Pay a credit balance back."""
    assert report.amount is not None
    if report.amount > (credit := case.standing(event.date).credit):
        raise BadInput(f"{rand(report.amount)} cannot be refunded, because the account's credit is {rand(credit)}")
    case.post(event.date, "refund", event.reference, report.amount, debit="receivable", to="bank")
    case.add(Bill(event.date, event.date, "refund", event.reference, report.amount))


def _place(case: Case | None) -> tuple[str, Book]:
    return ("payment", "receivable") if case else ("suspense", "suspense")


def _reversal(case: Case | None, account: str, payment: Payment, date: dt.date) -> Event:
    kind, book = _place(case)
    return transfer(account, date, f"{kind}_reversed", payment.reference, payment.amount, debit=book, credit="bank")
