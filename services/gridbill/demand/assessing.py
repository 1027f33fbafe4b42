"""Assessing an account's periods in order, each in the light of those before it."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from gridbill.dates import add_months, month_name
from gridbill.demand import ratchets
from gridbill.demand.ratchets import Access, Past
from gridbill.money import ZERO
from gridbill.tariffs.model import DemandRules
from gridbill.tariffs.plans import Offer
from gridbill.tariffs.shelf import Library
from gridbill.vocabulary.supply import nmd_reductions
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import Demand, MeteredPeriod, Part

_NO_RULES = DemandRules(source="")


def highest(part: Part, during: tuple[str, ...] = ()) -> Access:
    """Return the highest demand in some windows, or in all."""
    kva, at = part.highest(during)
    return Access(kva, "this month's demand", at)


def assess(
    account: Account, period: MeteredPeriod, past: Sequence[Past], floor: Access | None, library: Library
) -> tuple[MeteredPeriod, Past]:
    """Return a period with its demand filled in, and what it leaves for later ones."""
    parts, last = [], past[-1] if past else None
    for part in period.parts:
        offer = library.offer(part.book, part.tariff)
        demand, last = _assess_part(account, period, part, offer, past, last, floor)
        parts.append(replace(part, demand=demand))
    assert last
    has_access = (offer.tariff.demand or _NO_RULES).ratchet != "none"
    metering = replace(period.metering, nmd_kva=last.nmd_kva, access_kva=last.access_kva if has_access else None)
    return replace(period, parts=tuple(parts), metering=metering), last


def _assess_part(
    account: Account,
    period: MeteredPeriod,
    part: Part,
    offer: Offer,
    past: Sequence[Past],
    last: Past | None,
    floor: Access | None,
) -> tuple[Demand, Past]:
    rules = offer.tariff.demand or _NO_RULES
    nmd_kva = _nmd_kva(account, part)
    maximum = highest(part)
    drawn = highest(part, rules.during) if rules.during else maximum
    if period.ratchet_kva is not None and period.ratchet_kva < drawn.kva:
        drawn = Access(period.ratchet_kva, "this month's demand, without the days that were exempted")
    if period.point_excess_kva and nmd_kva and nmd_kva + period.point_excess_kva > drawn.kva:
        drawn = Access(nmd_kva + period.point_excess_kva, "the NMDs plus what single points drew above their own")
    charged, _ = part.highest(offer.demand_windows)
    now = Past(period.start, period.metering.kwh, maximum.kva, drawn.kva, charged, drawn.at)
    now.nmd_kva, now.unread, now.permanent = nmd_kva, period.unread, rules.ratchet == "permanent"
    if rules.ratchet == "permanent":
        access = ratchets.permanent_access(notified_kva=nmd_kva or ZERO, drawn=drawn, last=last, floor=floor)
    else:
        access = ratchets.rolling_access(account, rules, past, now, drawn) if rules.ratchet == "rolling" else drawn
    now.access_kva, now.access_at = access.kva, access.at
    excess, exceedances = None, 0
    if nmd_kva and (drawn.kva > nmd_kva or maximum.kva > nmd_kva):
        excess = ratchets.excess_kva(access_kva=access.kva, drawn_kva=drawn.kva, notified_kva=nmd_kva)
        since = add_months(period.start, -11, 1)
        exceedances = 1 + sum(m.start >= since and m.maximum_kva > (m.nmd_kva or m.maximum_kva) for m in past)
    demand = Demand(
        maximum_kva=maximum.kva,
        access_kva=access.kva,
        access_working=access.working,
        access_at=access.at,
        excess_kva=excess,
        nmd_kva=nmd_kva,
        unread_kva=ratchets.unread_kva(rules, past) if period.unread else None,
        exceedances=exceedances,
        idle=ratchets.is_idle(rules, past, now),
    )
    return demand, now


def _nmd_kva(account: Account, part: Part) -> Decimal | None:
    text = account.contract_on(part.start).terms.get("nmd_kva")
    return Decimal(text) if text else None


def charged_back(account: Account, periods: Sequence[MeteredPeriod], library: Library) -> list[tuple[int, int, Access]]:
    """Find exceedances soon after an NMD reduction, whose demand is chargeable from the time of that reduction.

    Each comes with the places of the first period that it reaches back to, and of its own.
    """
    found = []
    reductions = nmd_reductions(account) if len(account.contracts) > 1 else []
    for place, period in enumerate(periods if reductions else ()):
        reduced = max((date for date in reductions if date < period.end), default=None)
        if not reduced or not period.parts:
            continue
        part = period.parts[-1]
        rules, nmd_kva = library.book(part.book).rules.nmd, _nmd_kva(account, part)
        drawn = highest(part)
        kva = drawn.kva if period.ratchet_kva is None else period.ratchet_kva
        if rules and nmd_kva and kva > nmd_kva and period.start < add_months(reduced, rules.rebill_months):
            first = next(at for at, earlier in enumerate(periods) if earlier.end > reduced)
            working = f"the demand of {month_name(period.start)}, charged back to the NMD's reduction ({rules.source})"
            found.append((first, place, Access(kva, working, drawn.at)))
    return found
