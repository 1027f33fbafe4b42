"""Filling the gaps in interval reads."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from gridbill.columns import MISSING, Column
from gridbill.dates import DAY
from gridbill.errors import Unbillable
from gridbill.ingest.halfhours import HalfHours
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill_contracts.reads import Channel

LONGEST_INTERPOLATED = 4
"""Half hours: two hours."""


def fill_gaps(
    around: HalfHours, *, first_day: dt.date, wanted: slice, kind_of: Callable[[dt.date], str]
) -> dict[Channel, Column]:
    """Return the `wanted` half hours without gaps. `around` starts on `first_day`, and holds them and their neighbours.

    A gap of up to two hours is interpolated. A longer one copies the nearest actual day of the same kind.
    """
    filled = {channel: column.copy() for channel, column in around.power.items()}
    actual = around.actual
    edges = np.flatnonzero(np.diff(around.rank < 0, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges.tolist():
        if last <= wanted.start or first >= wanted.stop:
            continue
        if last - first <= LONGEST_INTERPOLATED and (first > 0 or last < len(actual)):
            for column in filled.values():
                _interpolate(column, first, last)
            continue
        first, last = max(first, wanted.start), min(last, wanted.stop)
        for day in range(first // HALF_HOURS, (last - 1) // HALF_HOURS + 1):
            span = slice(max(first - day * HALF_HOURS, 0), min(last - day * HALF_HOURS, HALF_HOURS))
            model = _nearest_day(actual.reshape(-1, HALF_HOURS), day, span, first_day, kind_of)
            for column in filled.values():
                days = column.reshape(-1, HALF_HOURS)
                days[day, span] = days[model, span]
    return {channel: column[wanted] for channel, column in filled.items()}


def _interpolate(column: Column, first: int, last: int) -> None:
    ends = [int(column[at]) for at in (first - 1, last) if 0 <= at < len(column) and column[at] != MISSING]
    if ends:
        steps = last - first + 1
        weighted = ends[0] * steps + (ends[-1] - ends[0]) * np.arange(1, steps)
        column[first:last] = (weighted + steps) // (2 * steps) * 2  # half up, to a whole Wh


def _nearest_day(
    actual: np.ndarray, day: int, span: slice, first_day: dt.date, kind_of: Callable[[dt.date], str]
) -> int:
    """Prefer a whole day of the same kind, then one that covers the gap, then one of any kind."""
    covering = sorted(np.flatnonzero(actual[:, span].all(1)).tolist(), key=lambda other: (abs(other - day), other))
    if not covering:
        raise Unbillable(f"reads are missing on {first_day + DAY * day}, and no other day has reads to estimate from")
    kind = kind_of(first_day + DAY * day)
    alike = [other for other in covering if kind_of(first_day + DAY * other) == kind]
    return int(next((other for other in alike if actual[other].all()), (alike or covering)[0]))
