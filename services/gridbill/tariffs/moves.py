"""The changes of tariff or terms that a book asks a run to propose."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from gridbill.dates import add_months
from gridbill.errors import Unbillable
from gridbill.tariffs.formula import formula
from gridbill.tariffs.model import Move
from gridbill.tariffs.plans import Offer
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import ChangeProposed


class Month(NamedTuple):
    """What one billed period, or one month of prepaid purchases, came to."""

    start: dt.date
    kwh: Decimal
    kva: Decimal = Decimal(0)
    access_kva: Decimal = Decimal(0)


def locked_until(account: Account, offer: Offer, date: dt.date) -> dt.date | None:
    """Return the day on which the customer may next change tariff, where that is after `date`."""
    changes = [new.start for old, new in pairwise(account.contracts) if old.tariff != new.tariff and new.start < date]
    if not changes or not offer.tariff.locks:
        return None
    free = add_months(changes[-1], offer.book.rules.tariff_lock_months)
    return free if date < free else None


def proposals(account: Account, offer: Offer, months: Sequence[Month], date: dt.date) -> Iterator[ChangeProposed]:
    """Yield the moves that the latest `months`, oldest first, call for from `date`, the start of the next period."""
    if account.end or account.contracts[-1].tariff != offer.id:
        return
    for move in offer.tariff.moves:
        if len(months) < move.months or move.in_month not in (None, months[-1].start.month):
            continue
        try:
            proposal = _proposal(account, offer, move, months[-move.months :], date)
        except Unbillable:
            continue  # a move that needs a term that was not given does not apply
        if proposal:
            yield proposal


def _proposal(
    account: Account, offer: Offer, move: Move, months: Sequence[Month], date: dt.date
) -> ChangeProposed | None:
    if move.from_month:
        date = add_months(date, (move.from_month - date.month - (date.day > 1)) % 12 + (date.day > 1), 1)
    values = offer.values(account.contract_on(date).terms) | {
        "average_kwh": sum(month.kwh for month in months) / Decimal(len(months)),
        "highest_kva": max(month.kva for month in months),
        "access": months[-1].access_kva,
    }
    if not formula(move.when).holds(values):
        return None
    if move.term and move.value:
        value = f"{move.term}={formula(move.value).number(values).normalize():f}"
        return ChangeProposed(account.number, date, "terms_changed", value, move.says)
    if locked_until(account, offer, date):
        return None
    return ChangeProposed(account.number, date, "tariff_changed", f"{offer.book.utility}/{move.to}", move.says)
