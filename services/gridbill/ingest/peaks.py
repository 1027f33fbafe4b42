"""The demand of months that are still being read, measured as billing will measure it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

import numpy as np

from gridbill.columns import greatest
from gridbill.dates import instant_of, minute_of, next_month
from gridbill.errors import Unbillable
from gridbill.ingest import usage
from gridbill.ingest.cycle import Cycle
from gridbill.ingest.links import Fitting, fittings
from gridbill.ingest.parts import Splitter
from gridbill.ingest.profiles import Profile, Profiler
from gridbill.ingest.sources import Reads
from gridbill.money import kilo
from gridbill_contracts.billing import MeteredPeriod, Part
from gridbill_contracts.documents import Metering


class _Unfinished(Profiler):
    """Counts a gap as an estimate of nothing. Like any estimate, it sets no maximum."""

    def _of_meter(self, fitting: Fitting, kind_of: Callable[[dt.date], str] | None) -> Profile:
        read, _ = self._reviewed(fitting, fitting.start, fitting.end)
        power = {name: np.maximum(column, 0) for name, column in read.power.items()}
        return Profile(fitting.start, power, ~read.actual, minutes=read.minutes)


def may_reach(cycle: Cycle | None, month: dt.date, kva: Decimal, reads: Reads) -> bool:
    """Say whether an unbilled month has drawn some demand so far. One that cannot be measured may have."""
    try:
        profile = _unbilled(cycle, month, reads)[0] if cycle else None
    except Unbillable:
        return True
    return profile is not None and usage.kva_of(greatest(profile.va_squared())) >= kva


def unbilled_peaks(
    cycle: Cycle, months: Iterable[dt.date], reads: Reads, splitter: Splitter
) -> Iterator[MeteredPeriod]:
    """Yield those of some months that are unbilled and have a demand. One that no book can price has no parts."""
    account = cycle.account
    for month in months:
        profile, start, end = _unbilled(cycle, month, reads)
        if not profile or (squares := profile.va_squared()).max() <= 0:
            continue
        try:
            parts = tuple(
                Part(
                    *(one.start, one.end, one.offer.id, one.offer.digest, one.season, one.vat_rate),
                    usage.interval_usage(profile, one, end),
                )
                for one in splitter.split(account, start, end)
            )
        except Unbillable:
            parts = ()
        metering = Metering(
            basis="interval",
            kwh=kilo(int(profile.power["wh"].sum()) // 2),
            maximum_kva=usage.kva_of(int(squares.max())),
            maximum_at=instant_of(minute_of(start) + 30 * int(squares.argmax())),
        )
        yield MeteredPeriod(start, end, metering, parts)


def _unbilled(cycle: Cycle, month: dt.date, reads: Reads) -> tuple[Profile | None, dt.date, dt.date]:
    account = cycle.account
    start = max(month, cycle.billed_to or account.start)
    end = min(next_month(month), account.end or dt.date.max)
    fitted = [fitting for fitting in fittings(account, start, end) if reads.first_interval(fitting.link.meter)]
    return _Unfinished(reads, account).profile(fitted, start, end, None) if fitted else None, start, end
