"""The reported events that the credit service acts on, and how their values are read."""

import datetime as dt
import re
from decimal import Decimal
from typing import NamedTuple

from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.errors import BadInput
from gridbill.money import cents
from gridbill.tariffs import fees, terms
from gridbill.tariffs.model import Book
from gridbill.tariffs.shelf import Shelf
from gridbill.vocabulary.values import split_value
from gridbill_contracts.accounts import Account
from gridbill_contracts.facts import EventReported

CREDIT_EVENTS: dict[str, str] = {
    "opening_balance": "The balance in a former system, negative for a credit: AMOUNT [due=DATE]",
    "payment_reversed": "A payment bounced or was misplaced: the payment's REFERENCE",
    "refund_paid": "A credit balance was paid back: AMOUNT",
    "fee_charged": "Charge a fee from the book: CODE [INPUT=VALUE]...",
    "fee_waived": "Cancel the latest such fee: CODE reason=TEXT [date=DATE]",
    "fee_refunded": "Give back the latest such fee, as after a failed meter test: CODE [reason=TEXT] [date=DATE]",
    "tamper_found": "Tampering was found: [months=N of lost consumption] [offence=N] [INPUT=VALUE]...",
    "sms_sent": "The warning SMS was sent",
    "notice_delivered": "The notice of disconnection was delivered",
    "final_demand_delivered": "The final demand was delivered",
    "disconnected": "The supply was cut off: [non-payment or tampering]",
    "reconnected": "The supply was restored",
    "vending_blocked": "Stop prepaid sales: [non-payment, or any other reason]",
    "vending_unblocked": "Allow prepaid sales again",
    "starter_units_issued": "A new prepayment meter came with the book's starter units",
    "dispute_opened": "The customer disputes the account, which holds the ladder: [TEXT]",
    "dispute_closed": "The dispute is over: [TEXT]",
    "arrangement_made": "The debt will be paid off monthly: INSTALMENT [first=DATE]",
    "arrangement_ended": "The payment arrangement is cancelled: [TEXT]",
    "deposit_required": "Set or review the deposit: AMOUNT, or by the book's schedule with [INPUT=VALUE]...",
    "deposit_paid": "A deposit came in: AMOUNT",
    "deposit_held": "The deposit held in a former system: AMOUNT",
    "deposit_refunded": "A deposit was paid back: AMOUNT",
}

NON_PAYMENT = "non-payment"
TAMPERING = "tampering"
LOST_CONSUMPTION = "lost-consumption"
DEPOSIT = "deposit"

_AMOUNTS = {"opening_balance", "refund_paid", "arrangement_made", "deposit_paid", "deposit_held", "deposit_refunded"}
_FEES = {"fee_charged", "fee_waived", "fee_refunded"}
_INPUTS = {"fee_charged", "tamper_found", "deposit_required"}
_DATES = {"opening_balance": "due", "arrangement_made": "first", "fee_waived": "date", "fee_refunded": "date"}
_AMOUNT = re.compile(r"(-?)R?(-?)(\d{1,12}|\d{1,3}(?:,\d{3}){1,3}(?=\.))(?:[.,](\d\d?))?", re.ASCII)


class Report(NamedTuple):
    """An event's value, taken apart. `text` is its head: a fee's code, a payment's reference, a cause or a remark."""

    text: str
    inputs: dict[str, str]
    amount: Decimal | None = None
    date: dt.date | None = None
    reason: str = ""


def read(event: EventReported) -> Report:
    """Take an event's value apart. Raises `BadInput` where it is not in the event's form."""
    name = event.event
    if name == "payment_reversed":
        if not (reference := event.value.strip() or event.reference):
            raise _misuse(name, "needs the payment's reference")
        return Report(reference, {})
    if name not in _AMOUNTS | _FEES | _INPUTS:
        text = event.value.strip()
        if name == "disconnected" and text.lower() not in ("", NON_PAYMENT, TAMPERING):
            raise _misuse(name, f"cannot have the cause {text!r}")
        return Report(text.lower() if text.lower() in (NON_PAYMENT, TAMPERING) else text, {})
    head, pairs = split_value(event.value)
    date = _date(name, pairs.pop(_DATES[name])) if _DATES.get(name) in pairs else None
    reason = pairs.pop("reason", "")
    if pairs and name not in _INPUTS:
        raise _misuse(name, f"does not take {', '.join(pairs)}")
    if name in _FEES and not head:
        raise _misuse(name, "needs a fee's code")
    if name == "fee_waived" and not reason:
        raise _misuse(name, "needs a reason")
    if name == "tamper_found" and _AMOUNT.fullmatch("".join(head.split())):
        raise _misuse(name, f"does not say what {head} is")
    amount = _amount(name, head) if name in _AMOUNTS or (name == "deposit_required" and head) else None
    return Report(head.lower() if name in _FEES else head, pairs, amount, date, reason)


def check(event: EventReported, account: Account | None, shelf: Shelf) -> None:
    """Raise `BadInput` unless the credit service can act on an event."""
    report = read(event)
    if account is None:
        if event.event != "payment_reversed":  # the payment may be in suspense
            raise BadInput(f"there is no account {event.account!r}")
        return
    if event.event not in _FEES | _INPUTS | {"starter_units_issued"}:
        return
    book = book_for(account, event.date, shelf)
    inputs = fee_inputs(book, report.inputs)
    if event.event in _FEES:
        _check_not_deposit(book, report.text)
    elif event.event == "starter_units_issued" and not book.prepaid.starter_kwh:
        raise BadInput(f"the {book.utility} book gives no starter units")
    elif event.event == "deposit_required" and report.amount is None and DEPOSIT not in book.fees:
        raise _misuse(event.event, f"needs an amount, because the {book.utility} book has no schedule of deposits")
    elif event.event == "tamper_found" and "months" in inputs and LOST_CONSUMPTION not in book.fees:
        raise BadInput(f"the {book.utility} book has no charge for lost consumption, so it cannot use months")
    _check_used(event.event, report, book)


def recurring_fee(book: Book, text: str, given: dict[str, str]) -> tuple[str, dict[str, str]]:
    """Return the code and the plain inputs of a fee that is to recur, having checked it as one charged once is."""
    report = Report(text.lower(), fee_inputs(book, given))
    _check_not_deposit(book, report.text)
    _check_used("fee_charged", report, book)
    return report.text.rpartition("/")[2], report.inputs


def _check_not_deposit(book: Book, code: str) -> None:
    if fees.fee_of(book, code).kind == "deposit":
        raise BadInput(f"{code} is a deposit, which is held apart; report deposit_required or deposit_paid")


def _check_used(name: str, report: Report, book: Book) -> None:
    """Refuse an input that the fee would ignore, such as a cost where the price is fixed."""
    codes = {"tamper_found": (TAMPERING, LOST_CONSUMPTION), "deposit_required": (DEPOSIT,)}.get(name, (report.text,))
    listed = [code for code in codes if code.rpartition("/")[2] in book.fees]
    usable = {each for code in listed for each in fees.inputs_of(book, code)}
    if name == "tamper_found":
        usable = usable - {"quantity"} | {"months", "offence"}
    if unused := sorted(report.inputs.keys() - usable):
        takes = f"it takes {', '.join(sorted(usable))}" if usable else "it takes no inputs"
        raise BadInput(f"{book.utility}/{codes[0].rpartition('/')[2]} does not depend on {', '.join(unused)}; {takes}")


def book_for(account: Account, date: dt.date, shelf: Shelf) -> Book:
    """Return the book whose fees and policy hold for an account. After the last book, that one stays in force."""
    utility = account.contract_on(date).tariff.partition("/")[0]
    return shelf.library.book(shelf.nearest(utility, date).digest)


def fee_inputs(book: Book, given: dict[str, str]) -> dict[str, str]:
    """Return the inputs of a fee in their plain form. Raises `BadInput` for one that the book does not know."""
    known = {"months": fees.FEE_INPUTS["quantity"]} | fees.known_inputs(book)
    inputs = {name: terms.normalise(name, text, known) for name, text in given.items()}
    if not re.fullmatch(r"[1-9]\d?", inputs.get("offence", "1")):
        raise BadInput("offence must be a whole number from 1 to 99")
    return inputs


def _amount(name: str, text: str) -> Decimal:
    found = _AMOUNT.fullmatch("".join(text.split()))
    if not found or (found[1] and found[2]):
        raise _misuse(name, f"needs an amount in rand, such as 1035.11{f', and {text!r} is not one' if text else ''}")
    amount = cents(Decimal(f"{found[1]}{found[2]}{found[3].replace(',', '')}.{found[4] or 0}"))
    if name != "opening_balance" and (amount < 0 or (not amount and name != "deposit_required")):
        raise _misuse(name, "needs an amount above zero")
    return amount


def _date(name: str, text: str) -> dt.date:
    try:
        date = dt.date.fromisoformat(text)
    except ValueError:
        date = dt.date.min
    if not FIRST_DATE <= date <= LAST_DATE:
        raise _misuse(name, f"has {text!r} where a date such as 2025-07-01 belongs")
    return date


def _misuse(name: str, fault: str) -> BadInput:
    return BadInput(f"{name} {fault}. Its value is {CREDIT_EVENTS[name].partition(': ')[2]}")
