"""Which time-of-use window each half hour falls in."""

import datetime as dt
import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from gridbill.dates import DAY
from gridbill.tariffs.model import Book, Calendar, DayKind, Hours

HALF_HOURS = 48
ALL_HOURS = "all"

_SPAN = re.compile(r"([01]\d|2[0-3]):([03]0) *- *([01]\d|2[0-3]|24(?=:00)):([03]0)")
_FIXED_SUNDAYS = ((1, 1), (12, 25), (12, 26))
_FIXED_SATURDAYS = ((3, 21), (4, 27), (5, 1), (6, 16), (8, 9), (9, 24), (12, 16))


def half_hours(span: str) -> list[int]:
    """Return the half hours of a span such as "22:00-06:00", which may pass midnight."""
    if not (found := _SPAN.fullmatch(span.strip())):
        raise ValueError(f'{span!r} is not a span of whole half hours, such as "07:00-10:00"')
    first, last = (int(found[at]) * 2 + (found[at + 1] == "30") for at in (1, 3))
    return [slot % HALF_HOURS for slot in range(first, last if last > first else last + HALF_HOURS)]


def spans_of(slots: Collection[int]) -> list[str]:
    """Write half hours of a day as spans, the reverse of `half_hours`."""
    edges = [slot for slot in range(HALF_HOURS + 1) if (slot in slots) != (slot - 1 in slots)]
    times = [f"{slot // 2:02}:{slot % 2 * 30:02}" for slot in edges]
    return [f"{first}-{last}" for first, last in zip(times[::2], times[1::2], strict=True)]


@lru_cache(maxsize=256)
def statutory_holidays(year: int) -> dict[dt.date, DayKind]:
    """Return the holidays of the Public Holidays Act as the Eskom rule treats them.

    They are worked out here because the `holidays` package adds days that were proclaimed once, and gains more with
    each release. Those are ordinary days in every book, and a replay must not depend on a package's version.
    """
    from dateutil.easter import easter

    days: dict[dt.date, DayKind] = {dt.date(year, *day): "saturday" for day in _FIXED_SATURDAYS}
    days |= {dt.date(year, *day): "sunday" for day in _FIXED_SUNDAYS}
    days |= {easter(year) - 2 * DAY: "sunday", easter(year) + DAY: "sunday"}
    mondays: dict[dt.date, DayKind] = {day + DAY: "saturday" for day in days if day.weekday() == 6}
    return mondays | days


class Grid(Struct, frozen=True):
    """The half hours of some days, sorted by window: those of `windows[i]` are `order[spans[i]]`."""

    windows: tuple[str, ...]
    order: NDArray[np.intp]
    spans: tuple[slice, ...]
    starts: NDArray[np.intp]


class Clock:
    """A calendar, ready to label half hours. Without a calendar there is one window, `all`."""

    def __init__(self, calendar: Calendar | None, book: Book) -> None:
        self.calendar = calendar
        hours = calendar.hours if calendar else (Hours(("weekday", "saturday", "sunday"), {ALL_HOURS: ()}),)
        self.windows = tuple(dict.fromkeys(window for table in hours for window in table.windows))
        self._days: dict[tuple[int, DayKind], bytes] = {}
        for table in hours:
            day = bytearray(HALF_HOURS)
            for window, spans in table.windows.items():
                for slot in (slot for span in spans for slot in half_hours(span)):
                    day[slot] = self.windows.index(window)
            for month in range(1, 13):
                if table.season in (None, book.season_of(month)):
                    self._days |= {(month, kind): bytes(day) for kind in table.days}
        self.grid = lru_cache(maxsize=256)(self._grid)

    def kind_of(self, date: dt.date) -> DayKind:
        """Return the kind of day that a date is treated as."""
        if self.calendar and date in self.calendar.dates:
            return self.calendar.dates[date]
        if date.weekday() == 6:
            return "sunday"
        rule = self.calendar.holidays if self.calendar else "none"
        if rule != "none" and (holiday := statutory_holidays(date.year).get(date)):
            return holiday if rule == "eskom" else "saturday"
        return "saturday" if date.weekday() == 5 else "weekday"

    def labels(self, start: dt.date, end: dt.date) -> NDArray[np.uint8]:
        """Return each half hour's position in `windows`."""
        dates = (start + DAY * offset for offset in range((end - start).days))
        return np.frombuffer(b"".join(self._days[date.month, self.kind_of(date)] for date in dates), np.uint8)

    def _grid(self, start: dt.date, end: dt.date) -> Grid:
        labels = self.labels(start, end)
        present, counts = np.unique(labels, return_counts=True)
        edges = (0, *np.cumsum(counts).tolist())
        windows = tuple(self.windows[index] for index in present)
        spans = tuple(slice(first, last) for first, last in pairwise(edges))
        return Grid(windows, np.argsort(labels, kind="stable"), spans, np.array(edges[:-1]))
