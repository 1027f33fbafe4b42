"""Where an account's next period ends: at the month's end for interval meters, and at a read for registers."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator

from gridbill.dates import DAY, add_months, next_month
from gridbill.ingest.links import fittings
from gridbill.ingest.metering import Measured, Meters
from gridbill_contracts.billing import MeteredPeriod
from gridbill_contracts.facts import RunRequested

SHORTEST_DAYS = 15
"""A read sooner than this after a period's start is a check read, and ends no period."""

EARLY_DAYS = 10
"""A read this near the monthly date ends the period, unless the meter is read so often that a nearer one will come."""


class Cutter:
    """Cuts one account's unbilled time into periods."""

    def __init__(self, meters: Meters, request: RunRequested) -> None:
        self.meters = meters
        self.account = meters.account
        self.date = request.date
        self.standalone = request.standalone  # it asks what the reads would cost, on a prepaid tariff too
        self.wait = DAY * request.wait_days
        self._refits = sorted({day for link in self.account.meters for day in (link.start, link.end) if day})

    def credit_span(self, start: dt.date) -> tuple[dt.date, dt.date]:
        """Return the first stretch from `start` on in which the account is open and not prepaid. It may be empty."""
        account, first, last = self.account, None, self.account.end or dt.date.max
        if start >= last:
            return last, last
        for contract in (account.contract_on(start), *(later for later in account.contracts if later.start > start)):
            if self.standalone or not self.meters.splitter.offer(contract).is_prepaid(contract.terms):
                first = first or max(start, contract.start)
            elif first:
                return first, min(last, contract.start)
        return first or last, last

    def periods(self, start: dt.date, limit: dt.date = dt.date.max) -> Iterator[tuple[MeteredPeriod, Measured]]:
        """Yield the periods from `start`, and before `limit`, that have ended and have their reads or have waited."""
        last = start
        while start < self.date:
            if start >= last:
                start, last = self.credit_span(start)
            if start >= min(last := min(last, limit), self.date):
                return
            start, end = self._next(start, last)
            if start >= end or end > self.date:
                return
            if not (found := self.meters.measure(start, end, estimate=self.date >= end + self.wait)):
                return
            yield found
            start = end

    def _next(self, start: dt.date, last: dt.date) -> tuple[dt.date, dt.date]:
        fitted = fittings(self.account, start, start + DAY)
        if self._refits and self._refits[-1] > start:
            last = min(last, self._metered_until(start, bool(fitted)))
        if not fitted or any(map(self.meters.is_interval, fitted)):
            return start, min(next_month(start), last)
        meter = fitted[0].link.meter
        dates = self._read_dates(start, last)
        if (
            dates
            and dates[0] > start == max(self.account.start, fitted[0].link.start)
            and self._first_read(meter) > start
        ):
            start = dates[0]  # with no read at the opening, billing begins at the first
        monthly_day = None if start in dates else self._monthly_day(meter, start)
        monthly = add_months(start, 1, monthly_day)
        if len(dates) == 1 and 0 < (dates[0] - start).days < SHORTEST_DAYS:
            # The meter is now read on another day. Without this, every month would be estimated just before its read.
            monthly = add_months(dates[0], 1)
        end = self._register_end(start, monthly, last, dates)
        if end not in dates and end <= self.date < end + self.wait and not self._is_read_since(end):
            return start, start  # a read dated after the run must not end the period early
        return start, end

    def _register_end(self, start: dt.date, monthly: dt.date, last: dt.date, dates: list[dt.date]) -> dt.date:
        ends = [date for date in dates if (date - start).days >= SHORTEST_DAYS or date == last]
        if not ends:
            return last if (last - monthly).days < SHORTEST_DAYS and last <= self.date else min(monthly, last)
        end = min(ends, key=lambda date: abs(date - monthly))
        if end < monthly and end == dates[-1] and end != last and self.date < monthly + self.wait:
            often = len(dates) > 1 and (end - dates[-2]).days < SHORTEST_DAYS
            if often or (monthly - end).days > EARLY_DAYS:
                return min(monthly, last)
        return end

    def _metered_until(self, start: dt.date, metered: bool) -> dt.date:
        """Return the next day on which the account gains its first meter, loses its last, or gets an interval one."""
        for date in self._refits[bisect_right(self._refits, start) :]:
            before, after = fittings(self.account, date - DAY, date), fittings(self.account, date, date + DAY)
            if bool(after) != metered or any(map(self.meters.is_interval, before)) != any(
                map(self.meters.is_interval, after)
            ):
                return date
        return dt.date.max

    def _read_dates(self, start: dt.date, last: dt.date) -> list[dt.date]:
        """Return the days, up to the run's, on which a fitted meter was read. A read after `last` stands for it."""
        dates = set()
        for link in self.account.meters:
            first, final = max(start, link.start), min(self.date, link.end or self.date)
            if first <= final:
                for readings in self.meters.registers(link.meter, start).values():
                    dates |= {min(date, last) for date in readings if first <= date <= final}
        return sorted(dates)

    def _is_read_since(self, end: dt.date) -> bool:
        """Say whether a meter that the account had until `end` was read from then up to the run's day."""
        return any(
            end <= date <= self.date
            for fitting in fittings(self.account, end - DAY, end)
            for readings in self.meters.registers(fitting.link.meter, end).values()
            for date in readings
        )

    def _first_read(self, meter: str) -> dt.date:
        return min((min(readings) for readings in self.meters.registers(meter).values()), default=dt.date.min)

    def _monthly_day(self, meter: str, start: dt.date) -> int | None:
        """After an estimate ended on 28 February, a meter last read on the 31st is next due on 31 March."""
        earlier = [date for readings in self.meters.registers(meter).values() for date in readings if date < start]
        clipped = earlier and start + DAY == next_month(start) and max(earlier).day > start.day
        return max(earlier).day if clipped else None
