"""What a supply could save without changing its tariff: by another NMD, or a better power factor."""

import math
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from functools import cache
from itertools import pairwise

import numpy as np

from gridbill.columns import MISSING, pack, unpack
from gridbill_contracts.reads import ReadsRecorded, Series

_SCALE = 10**6


def cheapest_nmd(
    total_at: Callable[[int], Decimal | None], maxima_kva: Collection[Decimal]
) -> tuple[int, Decimal] | None:
    """Return the whole NMD that costs least, and its cost. `total_at` gives nothing for an NMD that is not allowed.

    The cost bends or jumps only where the NMD passes a month's maximum, and between two of those it has one lowest
    point. Of NMDs that cost the same, the higher wins: it leaves more room.
    """

    @cache
    def rank(nmd_kva: int) -> tuple[Decimal, int]:
        total = total_at(nmd_kva)
        return Decimal("Infinity") if total is None else total, -nmd_kva

    edges = sorted({1, *(max(math.ceil(kva), 1) for kva in maxima_kva)})
    lowest = [_lowest(rank, low, high - 1) for low, high in pairwise(edges)]
    best = min([*lowest, edges[-1]], key=rank)
    return (best, rank(best)[0]) if rank(best)[0].is_finite() else None


def _lowest(rank: Callable[[int], tuple[Decimal, int]], low: int, high: int) -> int:
    """Bisect on the slope, having tried the ends, where the answer nearly always is."""
    if low == high or rank(high) < rank(high - 1):
        return high
    if rank(low) < rank(low + 1):
        return low
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rank(middle + 1) < rank(middle) else (low, middle)
    return low


def with_power_factor(reads: ReadsRecorded, target: Decimal) -> ReadsRecorded | None:
    """Return the reads as they would be had no interval's power factor been below `target`, if they show one."""
    if not any({"varh", "va"}.intersection(series.channels) for series in reads.series):
        return None
    corrected = tuple(new for series in reads.series for new in _corrected(series, target))
    return ReadsRecorded(corrected, reads.readings)


def _corrected(series: Series, target: Decimal) -> Iterator[Series]:
    columns = unpack(series)
    if "wh" in columns:
        most_for_each_wh = {"varh": (1 - target**2).sqrt() / target, "va": 60 / (series.minutes * target)}
        for channel in (channel for channel in series.channels if channel in most_for_each_wh):
            most = np.maximum(columns["wh"], 0) * int(most_for_each_wh[channel] * _SCALE) // _SCALE
            columns[channel] = np.where(columns["wh"] == MISSING, columns[channel], np.minimum(columns[channel], most))
    return pack(series.meter, start=series.start, minutes=series.minutes, columns=columns, revision=series.revision)
