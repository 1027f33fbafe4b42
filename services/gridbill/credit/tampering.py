"""Tampering: a penalty that grows with each offence, the consumption that was lost, and the order to cut off."""

import datetime as dt
from decimal import Decimal

from gridbill.credit import deposits
from gridbill.credit.case import Case
from gridbill.credit.charges import levy
from gridbill.credit.items import fee_key
from gridbill.credit.records import Fee
from gridbill.errors import Unbillable
from gridbill.tariffs.formula import formula
from gridbill.vocabulary.credit import LOST_CONSUMPTION, TAMPERING, Report, fee_inputs
from gridbill_contracts.facts import EventReported


def tamper_found(case: Case, event: EventReported, report: Report) -> None:
    """Record one day's offence. A second report for that day only adds to what is known of it."""
    book, date, supply = case.book(event.date), event.date, case.supply
    inputs = fee_inputs(book, report.inputs)
    months = inputs.pop("months", None)
    is_new = date not in supply.offences
    offence = int(inputs.get("offence", supply.offences.get(date) or max(supply.offences.values(), default=0) + 1))
    if TAMPERING in book.fees and (is_new or inputs):
        levy(case, Fee(fee_key(date, TAMPERING), TAMPERING, date, date, inputs | {"offence": str(offence)}))
    if months and LOST_CONSUMPTION in book.fees:
        levy(case, Fee(fee_key(date, LOST_CONSUMPTION), LOST_CONSUMPTION, date, date, inputs | {"quantity": months}))
    supply.offences[date] = offence
    if not is_new:
        return
    case.announce(date, "tamper_found", f"offence {offence}")
    if not months and LOST_CONSUMPTION in book.fees:
        case.announce(
            date, "needs_attention", f"to charge lost consumption, report tamper_found on {date} with months=N"
        )
    deposits.review(case, date, "tampering")
    policy = book.credit
    if case.has_ended(date) or (supply.reconnected and supply.reconnected > date):
        return
    if policy.removal_when and _calls_for_removal(case, policy.removal_when, date):
        supply.tampered, supply.removed = date, True
        case.announce(date, "removal_ordered", f"{TAMPERING}, offence {offence}")
    elif policy.tampering_disconnects:
        supply.tampered = date
        if not supply.disconnected:
            case.announce(date, "disconnection_ordered", TAMPERING)
    if supply.tampered:
        case.dunning.leave_ladder()


def _calls_for_removal(case: Case, condition: str, date: dt.date) -> bool:
    offer = case.offer(date)
    terms = (offer.defaults if offer else {}) | case.account.contract_on(date).terms
    try:
        return formula(condition).holds({**terms, "offence": Decimal(case.supply.offences[date])})
    except Unbillable:
        return False  # nobody loses a connection on a guess at their class
