"""Stopping and restoring a supply, or its vending."""

import datetime as dt

from gridbill.credit import deposits, holds
from gridbill.credit.case import Case
from gridbill.credit.charges import levy_listed, owed_in_all
from gridbill.credit.items import fee_key
from gridbill.credit.position import Position
from gridbill.vocabulary.credit import NON_PAYMENT, TAMPERING, Report
from gridbill_contracts.facts import EventReported

WAIVED = "the penalty for tampering is waived"


def is_stopped(case: Case) -> bool:
    """Say whether the supply is off, ordered off for tampering, or blocked."""
    supply = case.ledger.supply
    return supply is not None and bool(supply.disconnected or supply.tampered or supply.blocked)


def disconnected(case: Case, event: EventReported, report: Report) -> None:
    """Confirm a disconnection. Tampering has its own penalty, so only non-payment carries this fee."""
    supply, date = case.supply, event.date
    cause = report.text or (TAMPERING if supply.tampered else NON_PAYMENT)
    was_held = bool(holds.hold_on(case, case.morning(date), date))
    restored = supply.reconnected if supply.reconnected and supply.reconnected > date else None
    if cause == NON_PAYMENT and not was_held:
        levy_listed(case, "disconnection", date, for_arrears_on=date)
        if restored:  # the two reports came in the wrong order
            levy_listed(case, "reconnection", restored, for_arrears_on=date)
    case.announce(date, "disconnected", cause)
    if not restored:
        supply.disconnected, supply.cause, supply.reconnection_ordered = date, cause, False
        supply.despite_hold = cause == NON_PAYMENT and was_held
        case.dunning.leave_ladder()
        if cause == NON_PAYMENT and not _was_wrong(case, date):
            deposits.review(case, date, "disconnection")


def reconnected(case: Case, event: EventReported, report: Report) -> None:
    """Confirm a reconnection. Its fee stands or falls with the disconnection's."""
    supply, date = case.supply, event.date
    if supply.disconnected and supply.disconnected <= date:
        if supply.cause == NON_PAYMENT and not supply.despite_hold:
            levy_listed(case, "reconnection", date, for_arrears_on=supply.disconnected)
        supply.disconnected, supply.reconnection_ordered = None, False
    if supply.tampered and supply.tampered <= date:
        supply.tampered, supply.removed = None, False
    supply.reconnected = max(date, supply.reconnected or date)
    case.announce(date, "reconnected", report.text)


def blocked(case: Case, event: EventReported, report: Report) -> None:
    """Stop prepaid sales. One fee covers blocking and unblocking, and only for non-payment."""
    supply, date, cause = case.supply, event.date, report.text or "blocked by the utility"
    if not report.text and case.morning(date).overdue(date):
        cause = NON_PAYMENT
    if cause == NON_PAYMENT and not supply.blocked:
        levy_listed(case, "prepaid-block", date, for_arrears_on=date)
    case.announce(date, "vending_blocked", cause)
    if not supply.unblocked or supply.unblocked <= date:
        supply.blocked, supply.block_cause = date, cause
        case.dunning.leave_ladder()


def unblocked(case: Case, event: EventReported, report: Report) -> None:
    """Allow prepaid sales again."""
    supply, date = case.supply, event.date
    if supply.blocked and supply.blocked <= date:
        supply.blocked = None
    supply.unblocked = max(date, supply.unblocked or date)
    case.announce(date, "vending_unblocked", report.text)


def review(case: Case, position: Position, date: dt.date) -> None:
    """Order a reconnection or lift a block once its cause is gone, and withdraw the order if the cause returns."""
    supply = case.supply
    if supply.blocked and supply.block_cause == NON_PAYMENT and (reason := _arrears_met(case, position, date)):
        supply.blocked = None
        case.announce(date, "vending_unblocked", reason)
    if supply.disconnected:
        reason = _reason_to_reconnect(case, position, supply.disconnected, date)
        if bool(reason) != supply.reconnection_ordered:
            supply.reconnection_ordered = bool(reason)
            step = "reconnection_ordered" if reason else "reconnection_cancelled"
            case.announce(date, step, reason or "its conditions no longer hold")
    elif supply.tampered and _penalty_waived(case):
        case.announce(date, "removal_cancelled" if supply.removed else "disconnection_cancelled", WAIVED)
        supply.tampered, supply.removed = None, False
    elif supply.tampered and not supply.removed and (reason := _tampering_met(case, position, date)):
        supply.tampered = None
        case.announce(date, "disconnection_cancelled", reason)


def _reason_to_reconnect(case: Case, position: Position, since: dt.date, date: dt.date) -> str:
    supply = case.supply
    is_waived = _penalty_waived(case)
    if (supply.removed and not is_waived) or case.has_ended(date):
        return ""
    if is_waived and supply.cause == TAMPERING:
        return WAIVED
    for_tampering = supply.cause == TAMPERING or (supply.tampered and not is_waived)
    if not for_tampering and _was_wrong(case, since):
        return "the disconnection was not justified on its day"
    if case.policy(date).reconnection_needs_deposit and deposits.shortfall(case):
        return ""
    return (_tampering_met if for_tampering else _arrears_met)(case, position, date)


def _penalty_waived(case: Case) -> bool:
    offences = case.supply.offences
    return bool(offences and case.ledger.waived.get(fee_key(max(offences), TAMPERING)))


def _was_wrong(case: Case, date: dt.date) -> bool:
    return case.supply.despite_hold or case.morning(date).overdue(date) < case.policy(date).least_arrears


def _arrears_met(case: Case, position: Position, date: dt.date) -> str:
    if not position.overdue(date):
        return "the arrears are paid"
    return "an arrangement covers the arrears" if holds.keeps_arrangement(case, position, date) else ""


def _tampering_met(case: Case, position: Position, date: dt.date) -> str:
    if holds.keeps_arrangement(case, position, date):
        return "an arrangement covers what is owed"
    owed = owed_in_all(case, position)
    return "all that was owed is paid" if owed is not None and owed <= 0 else ""
