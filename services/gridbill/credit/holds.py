"""Disputes and payment arrangements, which hold the ladder."""

import datetime as dt
from decimal import Decimal

from gridbill.credit.case import Case
from gridbill.credit.charges import owed_in_all
from gridbill.credit.position import Position
from gridbill.credit.records import Arrangement
from gridbill.dates import DAY, add_months
from gridbill.money import ZERO, rand
from gridbill.vocabulary.credit import Report
from gridbill_contracts.facts import EventReported

DISPUTE = "dispute"
ARRANGEMENT = "arrangement"


def record_hold(case: Case, event: EventReported, report: Report) -> None:
    """Note that a dispute or an arrangement begins or ends. The latest date wins, in whatever order they come."""
    dunning, date, detail = case.dunning, event.date, report.text
    if event.event == "dispute_opened":
        if dunning.dispute_closed == date and dunning.disputed:
            dunning.dispute_closed = None  # a new dispute on the day that the last one closed
        dunning.disputed = max(date, dunning.disputed or date)
    elif event.event == "dispute_closed":
        dunning.dispute_closed = max(date, dunning.dispute_closed or date)
    elif event.event == "arrangement_ended":
        dunning.arrangement_ended = max(date, dunning.arrangement_ended or date)
    else:
        assert report.amount is not None
        arrangement = Arrangement(date, report.amount, report.date or add_months(date, 1))
        detail = f"{rand(report.amount)} a month from {arrangement.first}"
        if dunning.arrangement_ended == date and dunning.arrangement:
            dunning.arrangement_ended = None
        if not dunning.arrangement or dunning.arrangement.date <= date:
            dunning.arrangement = arrangement
    case.announce(date, event.event, detail)


def hold_on(case: Case, position: Position, date: dt.date) -> str:
    """Return what holds the ladder on a day, if anything."""
    if not (dunning := case.ledger.dunning):
        return ""
    if _in_force(dunning.disputed, dunning.dispute_closed, date):
        return DISPUTE
    return ARRANGEMENT if keeps_arrangement(case, position, date) else ""


def keeps_arrangement(case: Case, position: Position, date: dt.date) -> bool:
    """Say whether the instalments, and the invoices since the arrangement, are paid up to a few days ago."""
    dunning = case.ledger.dunning
    if not dunning or not (arrangement := dunning.arrangement):
        return False
    if not _in_force(arrangement.date, dunning.arrangement_ended, date):
        return False
    judged = date - DAY * case.policy(date).arrangement_grace_days
    deferred = _deferred(case, arrangement, judged)
    return bool(deferred) and position.overdue(judged) <= deferred


def drop_finished_arrangement(case: Case, position: Position, date: dt.date) -> None:
    """Forget an arrangement whose debt has been paid off."""
    arrangement = case.dunning.arrangement
    if arrangement and arrangement.date < date and position.balance <= 0 and not position.unbilled:
        case.dunning.arrangement = None


def _in_force(start: dt.date | None, end: dt.date | None, date: dt.date) -> bool:
    return start is not None and not (end is not None and start <= end <= date)


def _deferred(case: Case, arrangement: Arrangement, date: dt.date) -> Decimal:
    """Return what the customer may still owe on a day, after the instalments that fell due before it."""
    first = arrangement.first
    months = (date.year - first.year) * 12 + date.month - first.month
    instalments = max(0, months + (add_months(first, months) < date))
    position = case.position(arrangement.date)
    return max(ZERO, (owed_in_all(case, position) or position.balance) - instalments * arrangement.instalment)
