"""What a meter's stamps say about its intervals."""

from typing import NamedTuple

import numpy as np

from gridbill.columns import Column
from gridbill.dates import MINUTES_A_DAY
from gridbill.files.options import Side

ALLOWED_MINUTES = "a whole number of minutes that divides an hour, or whole hours up to a day"
_LEAST_RUN = 12


class Run(NamedTuple):
    """Stamps `minutes` apart, from `first` to `last`."""

    minutes: int
    first: int
    last: int


def is_allowed(minutes: int) -> bool:
    """Say whether intervals may be this long."""
    return 0 < minutes <= MINUTES_A_DAY and (60 % minutes == 0 or minutes % 60 == 0)


def distinct(stamps: Column) -> Column:
    """Return the different stamps, in order."""
    if (stamps[1:] > stamps[:-1]).all():
        return stamps
    ordered = np.sort(stamps)
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]]


def commonest(values: Column) -> tuple[int, int]:
    """Return the commonest value (the least, on a tie) and its count."""
    if not len(values):
        return 0, 0
    if (count := int((values == values[0]).sum())) * 2 > len(values):
        return int(values[0]), count
    different, counts = np.unique(values, return_counts=True)
    return int(different[counts.argmax()]), int(counts.max())


def mend_midnights(stamps: Column, minutes: int) -> Column:
    """Move 00:00 to the next day where the order of the rows shows that it stands for 24:00 of its own date."""
    steps = np.diff(stamps)
    leaps = np.flatnonzero(np.abs(steps) == MINUTES_A_DAY - minutes)
    if not len(leaps) or minutes > 360:
        return stamps
    midnight = stamps % MINUTES_A_DAY == 0
    closing = (np.minimum(stamps[leaps], stamps[leaps + 1]) % MINUTES_A_DAY == 0).sum()
    mended = stamps + MINUTES_A_DAY * midnight
    in_step = (np.abs(np.diff(mended)) == minutes).sum()
    better = in_step > (np.abs(steps) == minutes).sum() and in_step * 2 > (steps != 0).sum()
    return mended if better and closing * 2 >= len(distinct(stamps[midnight])) else stamps


def side_by_whole_days(ordered: Column, minutes: int) -> Side | None:
    """Say whether stamps run from 00:00 to 23:30 or from 00:30 to 24:00."""
    first, last = int(ordered[0]) % MINUTES_A_DAY, int(ordered[-1]) % MINUTES_A_DAY
    if first == 0 and last == MINUTES_A_DAY - minutes:
        return "start"
    return "end" if first == minutes and last == 0 else None


def long_runs(ordered: Column) -> list[Run]:
    """Return the stretches of a day or more that keep one spacing of up to an hour, joining those that agree."""
    steps = np.diff(ordered)
    edges = np.r_[0, np.flatnonzero(steps[1:] != steps[:-1]) + 1, len(steps)]
    runs: list[Run] = []
    for index in np.flatnonzero(np.diff(edges) >= _LEAST_RUN):
        run = Run(int(steps[edges[index]]), int(ordered[edges[index]]), int(ordered[edges[index + 1]]))
        if 60 % run.minutes == 0 and run.last - run.first >= MINUTES_A_DAY - run.minutes:
            if runs and runs[-1].minutes == run.minutes:
                run = run._replace(first=runs.pop().first)
            runs.append(run)
    return runs
