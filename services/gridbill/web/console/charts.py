"""The geometry of the console's charts. Templates draw it as SVG; floats here are lengths, never money."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from gridbill.dates import DAY, SAST
from gridbill.documents import wording
from gridbill.money import kilo
from gridbill.tariffs.calendars import HALF_HOURS
from gridbill_contracts.reads import Load

SHADES = 7
TICKS = 4


class Point(NamedTuple):
    label: str
    value: Decimal | None
    title: str
    marked: bool = False


class Bar(NamedTuple):
    """All in percent of the plot, from its top left, so that a chart of any width keeps its size of text."""

    label: str
    title: str
    left: float
    width: float
    top: float
    height: float
    marked: bool


class BarChart(NamedTuple):
    """`levels` are stepped lines, as the left, right and top of each step."""

    bars: list[Bar]
    ticks: list[tuple[float, str]]
    levels: dict[str, list[tuple[float, float, float]]]


class Cell(NamedTuple):
    """`shade` is `None` where there is no read."""

    day: int
    slot: int
    shade: int | None
    estimated: bool
    title: str


class HeatMap(NamedTuple):
    """Days across and half hours down. `blocks` are the windows: first day, days, first half hour, half hours, name."""

    days: list[dt.date]
    cells: list[Cell]
    blocks: list[tuple[int, int, int, int, str]]
    highest: Cell
    highest_kw: Decimal


def bar_chart(points: Sequence[Point], levels: Mapping[str, Sequence[Decimal | None]] | None = None) -> BarChart:
    levels = levels or {}
    every = [*(point.value for point in points), *(value for level in levels.values() for value in level)]
    values = [0.0, *(float(value) for value in every if value is not None)]
    step = _round_step((max(values) - min(values)) / TICKS or 1)
    low, high = math.floor(min(values) / step), max(1, math.ceil(max(values) / step))
    width = 100 / max(1, len(points))

    def top(value: float | Decimal) -> float:
        return round((high - float(value) / step) / (high - low) * 100, 2)

    bars = []
    for place, point in enumerate(points):
        upper, lower = sorted((top(point.value or 0), top(0)))
        bars.append(Bar(point.label, point.title, round(place * width, 2), width, upper, lower - upper, point.marked))
    steps = {
        name: [(bar.left, bar.left + width, top(value)) for bar, value in zip(bars, level, strict=True) if value]
        for name, level in levels.items()
    }
    return BarChart(bars, [(top(tick * step), _short(tick * step)) for tick in range(low, high + 1)], steps)


def month_labels(dates: Sequence[dt.date]) -> list[str]:
    """Name each date's month, and its year where that is new."""
    return [
        wording.month(date) + ("" if place and dates[place - 1].year == date.year else f" {date.year}")
        for place, date in enumerate(dates)
    ]


def heat_map(load: Load, windows: Sequence[str]) -> HeatMap | None:
    """`windows` names the time-of-use window of each half hour. Returns `None` where nothing was read."""
    if all(wh is None for wh in load.wh):
        return None
    most, estimated = max(wh or 0 for wh in load.wh), set(load.estimated)
    cells = [
        Cell(
            *divmod(place, HALF_HOURS),
            None if wh is None else wh * SHADES // (most + 1),
            place in estimated,
            _title(load, place, windows[place], place in estimated),
        )
        for place, wh in enumerate(load.wh)
    ]
    days = [load.start + DAY * day for day in range(len(cells) // HALF_HOURS)]
    return HeatMap(days, cells, list(_blocks(windows)), cells[load.wh.index(most)], kilo(most * 2))


def _blocks(windows: Sequence[str]) -> Iterator[tuple[int, int, int, int, str]]:
    """Join the days in a row that have one clock, so that a working week has one outline."""
    day = 0
    for clock, alike in groupby(windows[first : first + HALF_HOURS] for first in range(0, len(windows), HALF_HOURS)):
        days, slot = len(list(alike)), 0
        for window, half_hours in groupby(clock):
            yield day, days, slot, (slots := len(list(half_hours))), window
            slot += slots
        day += days


def day_chart(load: Load, at: dt.datetime) -> BarChart:
    """Return the energy of each half hour of one day, with the half hour that starts `at` marked."""
    marked = slot_of(at)
    return bar_chart(
        [
            Point(
                _clock(slot) if slot % 8 == 0 else "",
                None if wh is None else kilo(wh),
                _title(load, slot),
                slot == marked,
            )
            for slot, wh in enumerate(load.wh)
        ]
    )


def slot_of(at: dt.datetime) -> int:
    local = at.astimezone(SAST)
    return local.hour * 2 + local.minute // 30


def _title(load: Load, place: int, window: str = "", estimated: bool = False) -> str:
    day, slot = divmod(place, HALF_HOURS)
    used = "no read" if (wh := load.wh[place]) is None else f"{wording.figure(kilo(wh))} kWh"
    parts = (f"{wording.day(load.start + DAY * day)} {_clock(slot)}: {used}", window, "estimated" if estimated else "")
    return ", ".join(filter(None, parts))


def _clock(slot: int) -> str:
    return f"{slot // 2:02}:{slot % 2 * 30:02}"


def _round_step(rough: float) -> float:
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * size for size in (1, 2, 2.5, 5, 10) if power * size >= rough)


def _short(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"
