"""Differencing a running register into intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridbill.columns import Column
from gridbill.files.cells import ABSENT

_NEIGHBOURS = 2


class Differenced(NamedTuple):
    """The use in each interval. `spread` marks those that got an even share of a longer stretch."""

    use: Column
    spread: NDArray[np.bool_]
    rollovers: list[int]


def difference(register: Column, *, stalled: NDArray[np.bool_]) -> Differenced:
    """Return the use between reads, one interval fewer than there are reads, conserving every Wh.

    A `stalled` read is passed over, like one that is absent. A fall that is no rollover stays, as negative use.
    """
    known = np.flatnonzero((register != ABSENT) & ~stalled)
    use, spread = np.full(len(register) - 1, ABSENT), np.zeros(len(register) - 1, np.bool_)
    if len(known) < 2:
        return Differenced(use, spread, [])
    rises, spans = np.diff(register[known]), np.diff(known)
    fastest = int((rises // spans).max())
    rollovers = []
    for index in np.flatnonzero(rises < 0):
        before, after = register[known[index : index + 2]].tolist()
        dial = 10 ** len(str(before))
        if (
            before * 10 >= dial * 9
            and 0 <= after * 10 < dial
            and dial + after - before <= 3 * fastest * int(spans[index])
        ):
            rises[index] += dial
            rollovers.append(int(known[index + 1]))
    share, extra = (np.repeat(part, spans) for part in np.divmod(rises, spans))
    place = np.arange(known[0], known[-1]) - np.repeat(known[:-1], spans)
    use[known[0] : known[-1]] = share + (place < extra)
    spread[known[0] : known[-1]] = np.repeat(spans > 1, spans)
    return Differenced(use, spread, rollovers)


def find_stalls(register: Column) -> NDArray[np.bool_]:
    """Mark the reads that only repeated the one before while the supply went on, as the catching up shows.

    A plant that was idle restarts at about its usual load. A register that was stuck jumps by several intervals' worth.
    """
    stalled = np.zeros(len(register), np.bool_)
    known = np.flatnonzero(register != ABSENT)
    rises = np.diff(register[known])
    moving = np.flatnonzero(rises > 0)
    loads = rises[moving] / np.diff(known)[moving]
    resumed = np.flatnonzero((moving > 0) & (rises[moving - 1] == 0))
    ordinary = np.delete(loads, resumed)
    if not len(resumed) or not len(ordinary):
        return stalled
    # A coarse register stands still between its steps at a light load.
    resolution, jumps, highest = np.gcd.reduce(rises[moving]), rises[moving[resumed]], ordinary.max()
    for place in resumed[jumps >= 8 * resolution] if jumps.min() == resolution else resumed:
        around = np.r_[loads[max(place - _NEIGHBOURS, 0) : place], loads[place + 1 : place + 1 + _NEIGHBOURS]]
        last = moving[place]
        first = moving[place - 1] + 1 if place else 0
        if (rises[first:last] < 0).any():
            continue
        even = rises[last] / (known[last + 1] - known[first])
        fills_the_stall = loads[place] > 1.5 * around.max() and even >= 0.4 * around.mean()
        if fills_the_stall or (loads[place] > 3 * highest and even >= 0.1 * around.mean()):
            stalled[known[first + 1 : last + 1]] = True
    return stalled


def looks_running(values: Column) -> bool:
    """Say whether figures that claim to be each interval's use only ever climb, as a register does."""
    if len(values) < 24 or (values[1:24] < values[:23]).any():
        return False
    rises = np.diff(values[values != ABSENT])
    return len(rises) >= 23 and (rises < 0).sum() * 200 <= len(rises) and (rises > 0).sum() * 2 > len(rises)


def looks_like_use(register: Column) -> bool:
    """Say whether figures that claim to be a register fall too often for that."""
    rises = np.diff(register[register != ABSENT])
    return bool((rises < 0).sum() > max(3, len(rises) // 10))
