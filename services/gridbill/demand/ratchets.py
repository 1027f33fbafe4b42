"""The rules by which one month's demand bears on the next."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct

from gridbill.dates import add_months, month_name
from gridbill.money import ZERO, cents
from gridbill.tariffs.figures import parse_share
from gridbill.tariffs.model import DemandRules
from gridbill_contracts.accounts import Account


class Past(Struct, gc=False, array_like=True):
    """What a billed period leaves behind. `drawn_kva` is in the ratchet's hours, and `charged_kva` in the charge's."""

    start: dt.date
    kwh: Decimal | None
    maximum_kva: Decimal
    drawn_kva: Decimal
    charged_kva: Decimal
    drawn_at: dt.datetime | None = None
    access_kva: Decimal = ZERO
    access_at: dt.datetime | None = None
    nmd_kva: Decimal | None = None
    permanent: bool = False
    unread: bool = False


class Access(Struct, frozen=True, gc=False):
    """Chargeable capacity, the reason for it, and the half hour that set it."""

    kva: Decimal
    working: str
    at: dt.datetime | None = None


def taken_over(account: Account) -> list[Past]:
    """Return the months that a former system billed."""
    months, highest = [], ZERO
    for month in account.history:
        kva = month.kva or ZERO
        highest = max(highest, kva)
        months.append(Past(month.start, month.kwh, kva, kva, kva, access_kva=highest, permanent=True, unread=not kva))
    return months


def permanent_access(*, notified_kva: Decimal, drawn: Access, last: Past | None, floor: Access | None) -> Access:
    """Return the chargeable capacity, which an exceedance raises for good and only a reduced NMD lowers."""
    candidates = [Access(notified_kva, "the NMD")]
    if last and last.permanent and notified_kva >= (last.nmd_kva or ZERO):
        candidates.append(Access(last.access_kva, "the capacity charged last month", last.access_at))
    return max((*candidates, drawn, *filter(None, [floor])), key=lambda access: access.kva)


def excess_kva(*, access_kva: Decimal, drawn_kva: Decimal, notified_kva: Decimal) -> Decimal:
    """Return the capacity that is charged a second time, in the month of an exceedance only."""
    return cents(access_kva * (drawn_kva - notified_kva) / notified_kva) if drawn_kva > notified_kva else ZERO


def rolling_access(account: Account, rules: DemandRules, past: Sequence[Past], now: Past, drawn: Access) -> Access:
    """Return the highest demand of this month and those before it, back to any idle spell or agreed reduction."""
    since = add_months(now.start, 1 - rules.months, 1)
    agreed = None
    for reset in account.access_resets:
        if since <= reset.start <= now.start:
            since, agreed = reset.start, reset
    best = drawn
    first = next((at for at in range(len(past), 0, -1) if _idle(rules, past[:at])), 0) if rules.idle_months else 0
    if agreed and (agreed.kva or ZERO) > best.kva and not (first and past[first - 1].start >= since):
        best = Access(agreed.kva or ZERO, f"the capacity agreed from {agreed.start}")
    highest, kva = None, best.kva
    for month in past[first:]:
        if month.drawn_kva > kva and month.start >= since:
            highest, kva = month, month.drawn_kva
    return Access(kva, f"the demand of {month_name(highest.start)}", highest.drawn_at) if highest else best


def is_idle(rules: DemandRules, past: Sequence[Past], now: Past) -> bool:
    """Say whether a supply has stood idle for the book's months, and still does."""
    return _idle(rules, past) and now.kwh is not None and now.kwh <= rules.idle_kwh


def _idle(rules: DemandRules, past: Sequence[Past]) -> bool:
    if not rules.idle_months or len(past) < rules.idle_months:
        return False
    return all(month.kwh is not None and month.kwh <= rules.idle_kwh for month in past[-rules.idle_months :])


def unread_kva(rules: DemandRules, past: Sequence[Past]) -> Decimal | None:
    """Return the demand that the book deems for an unread month, if it has a rule."""
    read = [month.charged_kva for month in past if not month.unread][-rules.unread_months :]
    return cents(max(read) * parse_share(rules.unread_share)) if rules.unread_share and read else None
