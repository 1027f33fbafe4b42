"""Settling which read stands for each interval, and bringing every interval length to clock half hours.

A half hour is held as its average power in watts, which is twice its watt-hours. An hourly read then needs no
rounding: each of its halves has the hour's average.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np
from msgspec import Struct

from gridbill.columns import MISSING, Column, greatest, least, unpack_all, unpack_table
from gridbill.dates import minute_of, next_month
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill_contracts.reads import Channel, Series

_ACTUAL = 1 << 40


class HalfHours(Struct, gc=False):
    """One meter over some days. `power` holds average W, var or VA by channel, with `MISSING` where nothing stands.

    `rank` orders reads as they beat each other, and is -1 where there is no kWh. `negative` marks the half hours
    whose reads were left out for being below zero. `minutes` is the longest interval among the reads. Where
    every half hour is known to have a good actual read, no figure in `power` is above `ceiling`.
    """

    power: dict[Channel, Column]
    rank: Column
    negative: np.ndarray
    minutes: int
    ceiling: int | None = None

    @property
    def actual(self) -> np.ndarray:
        """Where a read stands that is not an estimate."""
        return self.rank >= _ACTUAL

    def copy(self) -> "HalfHours":
        """Return half hours that may be changed, and of which nothing is then known in advance."""
        power = {channel: column.copy() for channel, column in self.power.items()}
        return HalfHours(power, self.rank.copy(), self.negative, self.minutes)

    def __getitem__(self, span: slice) -> "HalfHours":
        power = {channel: column[span] for channel, column in self.power.items()}
        return HalfHours(power, self.rank[span], self.negative[span], self.minutes, self.ceiling)


def empty(count: int) -> HalfHours:
    """Return half hours without a read."""
    return HalfHours({"wh": np.full(count, MISSING)}, np.full(count, -1), np.zeros(count, bool), 30)


def join(pieces: Sequence[HalfHours]) -> HalfHours:
    """Put consecutive stretches end to end."""
    if len(pieces) == 1:
        return pieces[0]
    power = {
        channel: np.concatenate([piece.power.get(channel, np.full(len(piece.rank), MISSING)) for piece in pieces])
        for channel in dict.fromkeys(channel for piece in pieces for channel in piece.power)
    }
    rank, negative = (np.concatenate([getattr(piece, name) for piece in pieces]) for name in ("rank", "negative"))
    return HalfHours(power, rank, negative, max(piece.minutes for piece in pieces))


def settle_month(series: Sequence[Series], month: dt.date) -> HalfHours:
    """Return a month's half hours. A later series beats an earlier, but an actual beats any estimate."""
    start, count = _span(month)
    if len(series) == 1 and (whole := _clean_month(series[0], start, count)):
        return whole
    alike: dict[tuple[int, int], list[int]] = defaultdict(list)
    for place, one in enumerate(series):
        alike[one.minutes, one.start % one.minutes].append(place)
    settled, *others = [_to_half_hours(series, alike[kind], start, count) for kind in sorted(alike)] or [empty(count)]
    for candidate in others:
        wins = candidate.rank > settled.rank
        for channel, column in candidate.power.items():
            standing = settled.power.setdefault(channel, np.full(count, MISSING))
            np.copyto(standing, column, where=(wins | (standing == MISSING)) & (column != MISSING))
        settled.rank[wins] = candidate.rank[wins]
        settled.negative |= candidate.negative
    settled.minutes = 30
    if any(30 % minutes for minutes, _ in alike):
        settled.minutes = max(_standing_lengths(series, settled.rank), default=30)
    settled.negative &= settled.rank < 0
    return settled


def _standing_lengths(series: Sequence[Series], rank: Column) -> set[int]:
    lengths = {series[place].minutes for place in np.unique(rank[rank >= 0] % _ACTUAL)}
    return {30 if 30 % minutes == 0 else max(minutes, 60) for minutes in lengths}


@lru_cache(maxsize=4096)
def _span(month: dt.date) -> tuple[int, int]:
    return minute_of(month), (next_month(month) - month).days * HALF_HOURS


def clean_months(start: dt.date, columns: Mapping[Channel, Column]) -> dict[dt.date, HalfHours] | None:
    """Return half-hourly Wh from `start` by month, if they are whole months of good reads and so need no settling."""
    if start.day != 1 or not _plain(columns):
        return None
    highest = max([greatest(column.view(np.uint64)) for column in columns.values()])  # a negative read is vast here
    if highest >= -MISSING:
        return None
    power = {channel: column + column for channel, column in columns.items()}
    months, first, total = {}, 0, len(power["wh"])
    while first < total:
        count = _span(start)[1]
        own = {channel: column[first : first + count] for channel, column in power.items()}
        months[start] = HalfHours(own, *_all_good(count), 30, 2 * highest)
        start, first = next_month(start), first + count
    return months if first == total else None


@lru_cache(maxsize=4)
def _all_good(count: int) -> tuple[Column, np.ndarray]:
    return np.broadcast_to(np.int64(_ACTUAL), count), np.broadcast_to(np.False_, count)


def _plain(channels: Collection[Channel]) -> bool:
    return "wh" in channels and "va" not in channels and "estimated" not in channels


def _clean_month(series: Series, start: int, count: int) -> HalfHours | None:
    """The usual case, a whole month of good half hours, needs none of the settling."""
    if series.start != start or series.minutes != 30 or series.count != count or not _plain(series.channels):
        return None
    if least(table := unpack_table(series)) < 0:
        return None
    wide = table.astype(np.int64)
    wide += wide
    power = {channel: wide[row] for row, channel in enumerate(series.channels)}
    return HalfHours(power, *_all_good(count), 30, 2 * greatest(table))


def _to_half_hours(series: Sequence[Series], places: list[int], start: int, count: int) -> HalfHours:
    """Settle series of one length and alignment among themselves, and then convert them."""
    minutes = series[places[0]].minutes
    origin = start + (series[places[0]].start - start) % minutes
    slots = -((origin - start - count * 30) // minutes)
    values, rank = _overlay([series[place] for place in places], places, origin, slots)
    negative = np.zeros(slots, bool)
    for channel, column in values.items():
        below = (column < 0) & (column != MISSING)
        if channel == "varh":
            column[below] = 0  # leading, which is not charged
        else:
            negative |= below
    for column in values.values():
        column[negative] = MISSING
    rank[values["wh"] == MISSING] = -1
    if minutes < 30 or minutes % 30:
        group = (30 if 30 % minutes == 0 else 60) // minutes
        values = {channel: _gather(column, group, mean=channel == "va") for channel, column in values.items()}
        ranks = rank.reshape(-1, group)
        rank = np.where(ranks.min(1) < 0, -1, (ranks % _ACTUAL).max(1) + (ranks.min(1) & _ACTUAL))
        negative, minutes = negative.reshape(-1, group).max(1), minutes * group
    halves = minutes // 30
    power = {channel: _spread(column, halves, repeat=channel == "va") for channel, column in values.items()}
    converted = HalfHours(power, rank.repeat(halves), negative.repeat(halves), minutes)
    return (join([empty((origin - start) // 30), converted]) if origin > start else converted)[:count]


def _overlay(series: list[Series], places: list[int], origin: int, slots: int) -> tuple[dict[Channel, Column], Column]:
    columns = unpack_all(series)
    counts = np.array([one.count for one in series])
    firsts = (np.array([one.start for one in series]) - origin) // series[0].minutes
    slot = np.arange(counts.sum()) + (firsts - np.cumsum(counts) + counts).repeat(counts)
    ranks = np.array(places).repeat(counts) + _ACTUAL
    if "estimated" in columns:
        ranks[columns.pop("estimated") == 1] -= _ACTUAL
    columns.setdefault("wh", np.full(len(slot), MISSING))
    values: dict[Channel, Column] = {}
    standing: dict[Channel, Column] = {}
    for channel, reads in sorted(columns.items()):
        offered = np.where(reads == MISSING, -1, ranks)
        np.maximum.at(best := np.full(slots, -1), slot, offered)
        wins = (offered == best[slot]) & (offered >= 0)
        values[channel], standing[channel] = np.full(slots, MISSING), best
        values[channel][slot[wins]] = reads[wins]
    for channel, best in standing.items():
        # An estimated kvarh must not outlive the estimated kWh that it came with, or it could set a maximum demand.
        values[channel][(best < _ACTUAL) & (standing["wh"] >= _ACTUAL)] = MISSING
    return values, standing["wh"]


def _gather(column: Column, group: int, *, mean: bool) -> Column:
    grouped = column.reshape(-1, group)
    total = grouped.sum(1)
    return np.where(grouped.min(1) == MISSING, MISSING, (2 * total + group) // (2 * group) if mean else total)


def _spread(column: Column, halves: int, *, repeat: bool) -> Column:
    """Share each interval's energy among its half hours, keeping every watt-hour."""
    if repeat:
        return column.repeat(halves)
    if halves == 1:
        return np.where(column == MISSING, MISSING, 2 * column)
    shares = np.diff(2 * column[:, None] * np.arange(halves + 1) // halves)
    return np.where(column[:, None] == MISSING, MISSING, shares).ravel()
