"""Where metering gets its reads: the index of the log, or reads that are already in hand."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Protocol, Self

from gridbill.columns import Column, pack
from gridbill.dates import date_of, minute_of
from gridbill.ingest.halfhours import HalfHours, clean_months, settle_month
from gridbill_contracts.reads import Channel, ReadsRecorded, Series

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
        self._first: dict[str, dt.date] = {}
        for one in sorted(reads.series, key=lambda one: one.revision):
            day = date_of(one.start)
            self._series.setdefault(one.meter, {}).setdefault(day.replace(day=1), []).append(one)
            self._first[one.meter] = min(day, self._first.get(one.meter, day))
        for read in sorted(reads.readings, key=lambda read: (read.date, read.register, read.revision)):
            self._registers.setdefault(read.meter, {}).setdefault(read.register, {})[read.date] = read.value

    @classmethod
    def of_arrays(cls, meter: str, start: dt.date, columns: Mapping[Channel, Column]) -> Self:
        """Return one meter's half hours from the start of a day, as equally long arrays of 64-bit integers."""
        if not (months := clean_months(start, columns)):
            return cls(ReadsRecorded(tuple(pack(meter, start=minute_of(start), minutes=30, columns=columns))))
        reads = cls(ReadsRecorded())
        reads._first[meter] = start
        reads._settled = {(meter, month): half_hours for month, half_hours in months.items()}
        return reads

    def as_of(self, cutoff: int) -> Self:
        return self

    def half_hours(self, meter: str, month: dt.date) -> HalfHours:
        if (found := self._settled.get((meter, month))) is None:
            found = self._settled[meter, month] = settle_month(self._series.get(meter, {}).get(month, []), month)
        return found

    def first_interval(self, meter: str) -> dt.date | None:
        return self._first.get(meter)

    def registers(self, meter: str, since: dt.date = dt.date.min) -> Registers:
        return self._registers.get(meter, {})

    def earliest_news(self, meter: str, *, after: int) -> tuple[dt.date | None, dt.date | None]:
        return None, None
