"""What each fact that arrives between runs does to an account."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal

from gridbill.credit import charges, deposits, holds, ladder, payments, prepaid, supply, tampering
from gridbill.credit.case import Case
from gridbill.credit.records import AT_ONCE, Ledger, Records
from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.errors import BadInput
from gridbill.money import cents
from gridbill.tariffs.fees import LARGEST_AMOUNT
from gridbill.vocabulary.credit import Report, read
from gridbill_contracts.accounts import Account
from gridbill_contracts.base import Event
from gridbill_contracts.credit import SaleRepeated
from gridbill_contracts.facts import EventReported, PaymentReceived, VendRequested

REPORTS: dict[str, Callable[[Case, EventReported, Report], None]] = {
    "opening_balance": payments.take_over,
    "refund_paid": payments.refund,
    "fee_charged": charges.charge,
    "fee_waived": charges.waive,
    "fee_refunded": charges.waive,
    "tamper_found": tampering.tamper_found,
    **dict.fromkeys(ladder.DELIVERIES, ladder.confirm_delivery),
    "disconnected": supply.disconnected,
    "reconnected": supply.reconnected,
    "vending_blocked": supply.blocked,
    "vending_unblocked": supply.unblocked,
    "starter_units_issued": prepaid.issue_starter_units,
    **dict.fromkeys(("dispute_opened", "dispute_closed", "arrangement_made", "arrangement_ended"), holds.record_hold),
    "deposit_required": deposits.require,
    "deposit_paid": deposits.pay_in,
    "deposit_held": deposits.pay_in,
    "deposit_refunded": deposits.pay_out,
}


def change_account(records: Records, account: Account, today: dt.date) -> list[Event]:
    """Open a ledger, or note how its account has changed."""
    before, contract = records.accounts.get(account.number), account.contracts[-1]
    records.accounts.put(account.number, account)
    ledger = (before and records.ledgers.get(account.number)) or Ledger(account.number)
    ledger.utility = contract.tariff.partition("/")[0]
    case = Case(records, ledger, account)
    ledger.irregular = True  # is_prepaid looks no further for a regular account
    ledger.irregular = bool(account.end or account.recurring) or any(
        case.is_prepaid(each.start) for each in account.contracts
    )
    if not before:
        payments.clear_suspense(case)
        deposits.review(case, account.start, "opening")
    elif before.contracts[-1].tariff != contract.tariff:
        deposits.review(case, contract.start, "tariff-change")
    return _conclude(case, max(today, account.start))


def take_payment(records: Records, fact: PaymentReceived, today: dt.date) -> list[Event]:
    """Record a payment. Raises `BadInput` where it cannot be one."""
    _check(fact.date, fact.amount)
    if not fact.amount:
        raise BadInput(f"the payment {fact.reference!r} is for nothing")
    case = _case(records, fact.account)
    events = list(payments.receive(records, case, fact))
    return events + _conclude(case, max(today, fact.date)) if case and events else events


def take_report(records: Records, event: EventReported, today: dt.date) -> list[Event]:
    """Act on a reported event. Raises `BadInput` where it makes no sense for the account."""
    _check(event.date)
    report, case = read(event), _case(records, event.account)
    events: list[Event] = []
    if event.event == "payment_reversed":
        events += payments.reverse(records, case, event, report.text)
    elif case:
        REPORTS[event.event](case, event, report)
    else:
        raise BadInput(f"there is no account {event.account!r}")
    return events + _conclude(case, max(today, event.date)) if case else events


def vend(records: Records, request: VendRequested, today: dt.date) -> list[Event]:
    """Sell units, or repeat the receipt of this reference. Raises `BadInput` where nothing can be sold."""
    if receipt := records.receipts.get(request.account, request.reference):
        return [SaleRepeated(receipt)]
    _check(request.date, request.amount)
    if not (case := _case(records, request.account)):
        raise BadInput(f"there is no account {request.account!r}")
    prepaid.sell(case, request)
    return _conclude(case, max(today, request.date))


def _case(records: Records, account: str) -> Case | None:
    ledger = records.ledgers.get(account)
    return Case(records, ledger) if ledger else None


def _conclude(case: Case, date: dt.date) -> list[Event]:
    """Withdraw at once any order that the fact has made wrong, and have the next run look at the account."""
    if case.ledger.dunning or case.ledger.supply:
        ladder.review(case, date)
    case.ledger.wake = AT_ONCE
    return case.save()


def _check(date: dt.date, amount: Decimal = Decimal(0)) -> None:
    if not FIRST_DATE <= date <= LAST_DATE:
        raise BadInput(f"{date} is not between {FIRST_DATE} and {LAST_DATE}")
    if not amount.is_finite() or not 0 <= amount < LARGEST_AMOUNT or amount != cents(amount):
        raise BadInput(f"{amount} is not an amount in rand and cents that can be paid")
