"""The dunning ladder: overdue, warnings, and the order to disconnect.

Only a run climbs it, one rung at a time. Anything that reduces the arrears can bring an account down at once.
"""

import datetime as dt
from decimal import Decimal

from gridbill.credit import holds, supply
from gridbill.credit.case import Case
from gridbill.credit.charges import levy_listed
from gridbill.credit.position import Position
from gridbill.credit.records import Dunning
from gridbill.dates import DAY
from gridbill.tariffs.policy import Rung
from gridbill.vocabulary.credit import Report
from gridbill_contracts.facts import EventReported

DELIVERIES = {"sms_sent": "sms", "notice_delivered": "notice", "final_demand_delivered": "final-demand"}
BLOCK = "block"


def review(case: Case, date: dt.date, *, climbing: bool = False) -> Position:
    """Bring the ladder and the supply into line with all that is known, and return the account's position."""
    position = case.standing(date)
    overdue = position.overdue(date)
    if case.ledger.dunning or (climbing and overdue):
        _descend(case, position, date, overdue)
        if climbing and overdue:
            _climb(case, position, date, overdue)
        if case.dunning == Dunning():
            case.ledger.dunning = None
    if case.ledger.supply:
        supply.review(case, position, date)
    return position


def confirm_delivery(case: Case, event: EventReported, report: Report) -> None:
    """Charge for a warning that has reached the customer, and count the next rung's days from it."""
    step = DELIVERIES[event.event]
    levy_listed(case, step, event.date, for_arrears_on=event.date)
    if case.dunning.step == step and event.date >= case.dunning.ordered:
        case.dunning.delivered = max(event.date, case.dunning.delivered or event.date)
    case.announce(event.date, event.event, report.text)


def _descend(case: Case, position: Position, date: dt.date, overdue: Decimal) -> None:
    dunning = case.dunning
    holds.drop_finished_arrangement(case, position, date)
    hold = holds.hold_on(case, position, date)
    if dunning.step and (reason := _reason_to_stop(case, position, date, hold)):
        if not dunning.delivered:
            case.announce(date, f"{dunning.step.replace('-', '_')}_cancelled", reason, overdue)
        dunning.leave_ladder()
    if dunning.overdue and not overdue:
        dunning.overdue = False
        case.announce(date, "paid", "", overdue)
    if hold != dunning.held and overdue:
        detail = f"by a {hold}" if hold == holds.DISPUTE else "by an arrangement in good standing"
        case.announce(date, "held" if hold else "resumed", detail if hold else f"the {dunning.held} no longer holds")
    dunning.held = hold if overdue else ""


def _reason_to_stop(case: Case, position: Position, date: dt.date, hold: str) -> str:
    """Say why the warnings so far no longer count. Newer debts get warnings of their own."""
    step = case.dunning.step
    if position.overdue(case.dunning.covers) < case.policy(date).least_arrears:
        return "the arrears that it was for are settled"
    if hold:
        return f"held by the {hold}"
    if step in ("disconnection", BLOCK) and step != _last_step(case, date):
        return "the account has closed, or its metering has changed"
    return ""


def _climb(case: Case, position: Position, date: dt.date, overdue: Decimal) -> None:
    dunning, policy = case.dunning, case.policy(date)
    if not dunning.overdue:
        dunning.overdue = True
        case.announce(date, "overdue", f"since {position.debts[0].due}", overdue)
    if dunning.held or supply.is_stopped(case) or dunning.step in ("disconnection", BLOCK):
        return
    steps: list[str] = [rung.step for rung in policy.ladder]
    index = steps.index(dunning.step) + 1 if dunning.step in steps else 0
    if index == len(steps) or not (last_step := _last_step(case, date)):
        return
    rung = policy.ladder[index]
    if index:
        if not _has_waited(dunning, policy.ladder[index - 1], rung, date):
            return
    elif position.overdue(date - DAY * (rung.after_days - 1)) >= policy.least_arrears:
        dunning.covers = date
    else:
        return
    dunning.step = last_step if rung.step == "disconnection" else rung.step
    dunning.ordered, dunning.delivered = date, None
    case.announce(date, f"{dunning.step.replace('-', '_')}_ordered", "non-payment", overdue)


def _has_waited(dunning: Dunning, last: Rung, rung: Rung, date: dt.date) -> bool:
    if last.wait_for_delivery and not dunning.delivered:
        return False
    return (date - (dunning.delivered or dunning.ordered)).days >= rung.after_days


def _last_step(case: Case, date: dt.date) -> str:
    """Return how this account can be stopped. With nothing to stop there is nothing to warn of."""
    if case.has_ended(date):
        return ""
    if case.is_prepaid(date):
        return BLOCK if case.book(date).prepaid.blocks_for_arrears else ""
    return "disconnection"
