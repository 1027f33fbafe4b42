"""What passing the NMD costs, found by asking the services to price the month with and without it."""

from collections.abc import Awaitable, Callable, Sequence
from decimal import Decimal

from msgspec.structs import replace

from gridbill.money import ZERO
from gridbill_contracts.accounts import Account
from gridbill_contracts.billing import DemandAssessed, MeteredPeriod, PeriodMetered, PeriodPriced
from gridbill_contracts.envelope import AnyEvent
from gridbill_contracts.warnings import ExceedanceCost

Rehearse = Callable[[str, Sequence[AnyEvent]], Awaitable[list[AnyEvent]]]
"""Returns what a service would make of some events of a run, and changes nothing."""


async def cost_of(
    rehearse: Rehearse, account: Account, periods: Sequence[MeteredPeriod], *, kva: Decimal, nmd_kva: Decimal
) -> ExceedanceCost | None:
    """Price a peak of `kva` in the last of some unbilled months. The ones before it move the ratchet."""
    *earlier, month = periods
    reached, within = _peaking_at(month, kva), _peaking_at(month, nmd_kva)
    metered = [PeriodMetered(account, (*earlier, variant)) for variant in (reached, within)]
    assessed = [event.periods[-1] for event in await rehearse("demand", metered) if isinstance(event, DemandAssessed)]
    if len(assessed) != len(metered):
        return None
    # All three keep the same usage, so the ordinary demand charge is the same in each and drops out.
    reached, within = assessed
    variants = (reached, _without_excess(reached, access_of=reached), _without_excess(reached, access_of=within))
    priced = await rehearse("pricing", [DemandAssessed(account, variants)])
    for event in priced:
        if isinstance(event, PeriodPriced):
            whole, raised, plain = (sum((line.amount for line in one.lines), ZERO) for one in event.periods)
            return ExceedanceCost(kva, excess=whole - raised, access=raised - plain, total=whole - plain)
    return None


def _peaking_at(period: MeteredPeriod, kva: Decimal) -> MeteredPeriod:
    """Return the month with its highest half hour moved to `kva`, and no other above it."""
    highest = period.metering.maximum_kva
    parts = tuple(
        replace(
            part,
            usage=tuple(replace(u, kva=kva) if u.kva and (u.kva == highest or u.kva > kva) else u for u in part.usage),
        )
        for part in period.parts
    )
    return replace(period, parts=parts, metering=replace(period.metering, maximum_kva=kva))


def _without_excess(period: MeteredPeriod, *, access_of: MeteredPeriod) -> MeteredPeriod:
    parts = tuple(
        replace(part, demand=replace(part.demand, excess_kva=None, exceedances=0, access_kva=other.demand.access_kva))
        if part.demand and other.demand
        else part
        for part, other in zip(period.parts, access_of.parts, strict=True)
    )
    return replace(period, parts=parts)
