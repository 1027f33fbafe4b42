"""Where metering gets its reads: the index of the log, or reads that are already in hand."""

import datetime as dt
from decimal import Decimal
from typing import Protocol, Self

from gridbill.dates import date_of
from gridbill.ingest.halfhours import HalfHours, settle_month
from gridbill_contracts.reads import ReadsRecorded, Series

Registers = dict[str, dict[dt.date, Decimal]]
"""For each register of a meter, the reading that stands on each day, in the order of the days."""


class Reads(Protocol):
    """What one run can see. It never changes, which is what lets a pure core hold it."""

    cutoff: int

    def half_hours(self, meter: str, month: dt.date) -> HalfHours:
        """Return a meter's month as it was read. The caller must not change it."""

    def first_interval(self, meter: str) -> dt.date | None:
        """Return the day of a meter's first interval read."""

    def registers(self, meter: str, since: dt.date = dt.date.min) -> Registers:
        """Return a meter's readings from `since` on, and perhaps earlier ones."""

    def earliest_news(self, meter: str, *, after: int) -> tuple[dt.date | None, dt.date | None]:
        """Return the first day of the interval reads, and of the readings, recorded after a log sequence."""


class ReadSource(Protocol):
    """Reads with their places in the log."""

    def as_of(self, cutoff: int) -> Reads:
        """Return the reads that had been recorded by a log sequence."""


class ReadsInHand:
    """Reads for what-if work, which bills them many times. Each month is settled once, and all came at one moment."""

    cutoff = 0

    def __init__(self, reads: ReadsRecorded) -> None:
        self._series: dict[str, dict[dt.date, list[Series]]] = {}
        self._settled: dict[tuple[str, dt.date], HalfHours] = {}
        self._registers: dict[str, Registers] = {}
        for one in sorted(reads.series, key=lambda one: one.revision):
            self._series.setdefault(one.meter, {}).setdefault(date_of(one.start).replace(day=1), []).append(one)
        for read in sorted(reads.readings, key=lambda read: (read.date, read.register, read.revision)):
            self._registers.setdefault(read.meter, {}).setdefault(read.register, {})[read.date] = read.value

    def as_of(self, cutoff: int) -> Self:
        return self

    def half_hours(self, meter: str, month: dt.date) -> HalfHours:
        if (meter, month) not in self._settled:
            self._settled[meter, month] = settle_month(self._series.get(meter, {}).get(month, []), month)
        return self._settled[meter, month]

    def first_interval(self, meter: str) -> dt.date | None:
        months = self._series.get(meter)
        return date_of(min(one.start for one in months[min(months)])) if months else None

    def registers(self, meter: str, since: dt.date = dt.date.min) -> Registers:
        return self._registers.get(meter, {})

    def earliest_news(self, meter: str, *, after: int) -> tuple[dt.date | None, dt.date | None]:
        return None, None
