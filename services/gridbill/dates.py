"""Days, months and minutes of South African time, which has been UTC+2 without a break since 1944."""

import calendar
import datetime as dt
from decimal import Decimal
from functools import lru_cache

SAST = dt.timezone(dt.timedelta(hours=2))
DAY = dt.timedelta(days=1)
MINUTES_A_DAY = 1440
DAYS_A_MONTH = Decimal("30.4375")
LONGEST_MONTH_DAYS = 45
FIRST_DATE = dt.date(1990, 1, 1)
LAST_DATE = dt.date(2199, 12, 31)

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=SAST)
_EPOCH_DAY = _EPOCH.toordinal()


@lru_cache(maxsize=4096)
def add_months(date: dt.date, months: int, day: int | None = None) -> dt.date:
    """Move by whole months to the same day (or to `day`), or to the last day of a month that is too short."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    return dt.date(year, month + 1, min(day or date.day, calendar.monthrange(year, month + 1)[1]))


@lru_cache(maxsize=4096)
def next_month(date: dt.date) -> dt.date:
    """Return the first day of the following month."""
    return add_months(date, 1, 1)


@lru_cache(maxsize=4096)
def months_between(start: dt.date, end: dt.date) -> tuple[dt.date, ...]:
    """Return the first day of each month that the period touches."""
    months, month = [], start.replace(day=1)
    while month < end:
        months.append(month)
        month = next_month(month)
    return tuple(months)


day_text = lru_cache(maxsize=4096)(dt.date.isoformat)


@lru_cache(maxsize=4096)
def month_name(date: dt.date) -> str:
    """Write a day's month for people: March 2018."""
    return f"{date:%B %Y}"


def minute_of(date: dt.date) -> int:
    """Return the minute at which a day starts, as a series counts it."""
    return (date.toordinal() - _EPOCH_DAY) * MINUTES_A_DAY


def date_of(minute: int) -> dt.date:
    """Return the day that holds a minute."""
    return dt.date.fromordinal(minute // MINUTES_A_DAY + _EPOCH_DAY)


@lru_cache(maxsize=366 * 48)
def instant_of(minute: int) -> dt.datetime:
    """Return a minute as an instant."""
    return _EPOCH + dt.timedelta(0, minute * 60)
