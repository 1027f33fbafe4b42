"""Whether every month has one season, and every half hour one window."""

import calendar as gregorian
from collections import Counter
from typing import get_args

from gridbill.tariffs.calendars import HALF_HOURS, half_hours, spans_of
from gridbill.tariffs.checking.faults import Faults, misspelt_code, unknown
from gridbill.tariffs.locating import KeyPath
from gridbill.tariffs.model import Book, Calendar, DayKind, Hours

_MOST_WINDOWS = 24
_MONTHS = range(1, 13)


def season_faults(book: Book) -> Faults:
    """Check that the seasons hold each month once."""
    taken: dict[int, str] = {}
    for season, months in book.seasons.items():
        if not season or not months:
            yield ("seasons", season), "a season needs a name and at least one month"
        for month in months:
            if month not in _MONTHS:
                yield ("seasons", season), f"{month} is not a month from 1 to 12"
            elif month in taken:
                yield ("seasons", season), f"{gregorian.month_name[month]} is already in the {taken[month]} season"
            taken.setdefault(month, season)
    if book.seasons and (absent := [gregorian.month_name[month] for month in _MONTHS if month not in taken]):
        yield ("seasons",), f"no season has {', '.join(absent)}"


def calendar_faults(path: KeyPath, calendar: Calendar, book: Book) -> Faults:
    """Check that each kind of day has one table of hours in each season."""
    seasons = list(book.seasons) or [""]
    covered: set[tuple[str, str]] = set()
    for index, table in enumerate(calendar.hours):
        place = (*path, "hours", index)
        yield from unknown((*place, "season"), "season", table.season, book.seasons)
        yield from _hours_faults((*place, "windows"), table)
        days = {(season, day) for season in seasons if table.season in (None, season) for day in table.days}
        for season, day in sorted(days & covered):
            yield (*place, "days"), f"the hours overlap: an earlier table already covers {_day(day, season)}"
        covered |= days
    for season, day in sorted({(season, day) for season in seasons for day in get_args(DayKind)} - covered):
        yield path, f"the hours leave a gap: no table covers {_day(day, season)}"
    if len({window for table in calendar.hours for window in table.windows}) > _MOST_WINDOWS:
        yield path, f"a calendar can have {_MOST_WINDOWS} windows at most"


def windows_by_season(calendar: Calendar | None, book: Book) -> dict[str, list[str]]:
    """Return the windows that occur in each season."""
    tables = calendar.hours if calendar else ()
    return {
        season: sorted({window for table in tables if table.season in (None, season) for window in table.windows})
        for season in book.seasons or [""]
    }


def _day(day: str, season: str) -> str:
    return f"a {day} in the {season} season" if season else f"a {day}"


def _hours_faults(path: KeyPath, table: Hours) -> Faults:
    placed: Counter[int] = Counter()
    for window, spans in table.windows.items():
        yield from misspelt_code((*path, window), "a window's name", window)
        if not spans:
            yield (*path, window), f"{window} has no hours; leave it out of this table"
        for index, span in enumerate(spans):
            try:
                slots = half_hours(span)
            except ValueError as error:
                yield (*path, window, index), str(error)
                return
            if twice := [slot for slot in slots if placed[slot]]:
                yield (*path, window, index), f"the hours overlap: {', '.join(spans_of(twice))} is in two windows"
            placed.update(slots)
    if absent := [slot for slot in range(HALF_HOURS) if not placed[slot]]:
        yield path, f"the hours leave a gap: {', '.join(spans_of(absent))} is in no window"
