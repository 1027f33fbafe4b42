"""What passed through a register between two days, whether or not it was read on them."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise

from gridbill.dates import add_months
from gridbill.errors import Unbillable
from gridbill.ingest.links import Fitting
from gridbill.money import kilo, share_by_days, whole
from gridbill_contracts.accounts import Account
from gridbill_contracts.documents import ReadBasis, RegisterUse

AVERAGE_MONTHS = 12


class Register:
    """One register's readings. Between two, consumption is spread by days; after the last, it is estimated."""

    def __init__(self, name: str, readings: Mapping[dt.date, Decimal], fitting: Fitting) -> None:
        self.name = name
        self.readings = readings
        self.dates = list(readings)
        self.fitting = fitting

    def use(self, account: Account) -> RegisterUse:
        """Return the register's use over the fitting's days."""
        fitting, dates = self.fitting, self.dates
        start, end = fitting.start, fitting.end
        if dates[0] > start:
            if start > max(fitting.link.start, account.start) or dates[0] > end:
                raise Unbillable(f"{self._title} has no read on or before {start}")
            start = dates[0]  # a new meter's count begins at its first read
        known_to = max(start, min(end, dates[-1]))
        wh = self._wh_between(start, known_to)
        opening = self._shown(start, account)
        if known_to < end:
            wh += whole(self._daily_wh(account) * (end - known_to).days / 1000) * 1000
        closing = self.readings.get(end)
        if closing is None:
            closing = self._turned(opening, wh)
        return RegisterUse(
            *(fitting.link.meter, self.name, opening, closing, kilo(wh), fitting.multiplier, known_to < end),
            opening_basis=self._basis(start),
            closing_basis=self._basis(end),
        )

    def _basis(self, date: dt.date) -> ReadBasis:
        return "read" if date in self.readings else "interpolated" if date < self.dates[-1] else "estimated"

    @property
    def _title(self) -> str:
        return f"meter {self.fitting.link.meter}" + ("" if self.name == "kwh" else f" ({self.name})")

    def _shown(self, date: dt.date, account: Account) -> Decimal:
        if date in self.readings:
            return self.readings[date]
        before = self.dates[bisect_left(self.dates, date) - 1]
        if date < self.dates[-1]:
            return self._turned(self.readings[before], self._wh_between(before, date))
        return self._turned(self.readings[before], whole(self._daily_wh(account) * (date - before).days / 1000) * 1000)

    def _turned(self, shown: Decimal, wh: int) -> Decimal:
        shown += kilo(whole(wh / self.fitting.multiplier))
        return shown % 10**self.fitting.dials if self.fitting.dials else shown

    def _wh_between(self, start: dt.date, end: dt.date) -> int:
        total = 0
        span = self.dates[bisect_right(self.dates, start) - 1 : bisect_left(self.dates, end) + 1]
        for first, last in pairwise(span):
            wh, days = self._advance_wh(first, last), (last - first).days
            before, through = max((start - first).days, 0), min((end - first).days, days)
            total += share_by_days(wh, before=before, through=through, days=days)
        return total

    def _advance_wh(self, first: dt.date, last: dt.date) -> int:
        old, new, dials = self.readings[first], self.readings[last], self.fitting.dials
        advance = new - old
        if advance < 0:
            if not (dials and new * 10 < 10**dials and 9 * 10**dials <= old * 10 < 10 ** (dials + 1)):
                mend = "correct the read, or report meter_replaced" + (
                    "" if dials else ", or give dials if it rolled over"
                )
                raise Unbillable(f"{self._title} went backwards, from {old} on {first} to {new} on {last}; {mend}")
            advance += 10**dials
        return whole(advance * self.fitting.multiplier * 1000)

    def _daily_wh(self, account: Account) -> Decimal:
        """The daily average over the last twelve months of this account's actual reads, or else of its history."""
        last = self.dates[-1]
        since = max(add_months(last, -AVERAGE_MONTHS), account.start, self.fitting.link.start)
        first = self.dates[min(bisect_left(self.dates, since), max(len(self.dates) - 2, 0))]
        if max(account.start, self.fitting.link.start) <= first < last:
            return Decimal(self._wh_between(first, last)) / (last - first).days
        past = [month for month in account.history[-AVERAGE_MONTHS:] if month.kwh is not None and self.name == "kwh"]
        if not past:
            raise Unbillable(f"{self._title} has not been read since {last}, and has no history to estimate from")
        days = sum((add_months(month.start, 1) - month.start).days for month in past)
        return Decimal(sum(month.kwh or 0 for month in past)) * 1000 / days
