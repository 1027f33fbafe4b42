"""Laying one meter's rows on its grid of intervals."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gridbill.columns import MISSING, Column, pack
from gridbill.dates import instant_of
from gridbill.errors import BadInput
from gridbill.files.cells import ABSENT, TICKS
from gridbill.files.gather import Rows
from gridbill.files.headings import Quantity
from gridbill.files.layout import Layout
from gridbill.files.measures import ROLE_OF, Measure
from gridbill.files.notes import Warnings, bad_line
from gridbill.files.options import ReadOptions
from gridbill.files.running import difference, find_stalls, looks_like_use, looks_running
from gridbill_contracts.reads import Channel, Series

_ACTUAL_RANK = 2**31


@dataclass
class Grid:
    """Intervals of one length from minute `start`, with the line and the revision behind each."""

    start: int
    minutes: int
    lines: Column
    estimated: NDArray[np.bool_]
    revisions: Column
    columns: dict[Quantity, Column] = field(default_factory=dict)
    repeats: int = 0

    def filled(self) -> NDArray[np.bool_]:
        """Mark the intervals that have a read: of the energy used, if the file gives that."""
        given = (column != ABSENT for column in self.columns.values())
        return next((filled for filled in given if filled.any()), np.zeros(0, np.bool_))

    def series(self, meter: str) -> Iterator[Series]:
        """Pack the intervals, each revision apart."""
        present = {name: column for name, column in self.columns.items() if column.max(initial=ABSENT) != ABSENT}
        if "varh" in present:
            present.pop("va", None)
        if not present:
            return
        revisions = self.revisions[self.lines > 0]
        alike = revisions.min() == revisions.max()
        for revision in [int(revisions[0])] if alike else np.unique(revisions).tolist():
            others = np.False_ if alike else self.revisions != revision
            columns: dict[Channel, Column] = {
                # Only one negative value is spoken for, and one Wh less is just as wrong.
                name: np.where((column == ABSENT) | others, MISSING, column - (column == MISSING))
                for name, column in present.items()
                if name != "generated_wh"
            }
            if (estimated := self.estimated & ~others).any():
                columns["estimated"] = estimated.astype(np.int64)
            yield from pack(meter, start=self.start, minutes=self.minutes, columns=columns, revision=revision)


class GridMaker:
    """Rounds figures, ranks rival values, and differences registers."""

    def __init__(self, layout: Layout, options: ReadOptions, warnings: Warnings) -> None:
        self._name, self._options, self._warnings = layout.table.name, options, warnings
        self._measures = {measure.quantity: measure for measure in layout.measures}
        self.running = any(measure.running for measure in layout.measures)

    def make(self, rows: Rows, starts: Column, minutes: int) -> Grid:
        """Lay out rows that start their intervals at `starts`. A register is read at its interval's end."""
        start = int(starts.min())
        slots = (starts - start) // minutes
        count = int(slots.max()) + 1
        grid = Grid(start, minutes, np.zeros(count, np.int64), np.zeros(count, np.bool_), np.zeros(count, np.int64))
        grid.revisions += 0 if "revision" in (rows.dtype.names or ()) else self._options.revision
        for measure in self._measures.values():
            grid.columns[measure.quantity] = self._column(grid, rows, slots, measure)
        if self.running:
            self._difference(grid)
        self._check(grid)
        if "generated_wh" in grid.columns:
            _set_off_generation(grid.columns)
        return grid

    def _column(self, grid: Grid, rows: Rows, slots: Column, measure: Measure) -> Column:
        ticks = np.ascontiguousarray(rows[measure.quantity])
        if not (given := ticks != ABSENT).all():
            rows, slots, ticks = rows[given], slots[given], ticks[given]
        values = self._rounded(ticks, measure, grid.minutes)
        names = rows.dtype.names or ()
        if "revision" in names or "estimated" in names:
            rank = rows["revision"].copy() if "revision" in names else np.zeros(len(rows), np.int64)
            rank += _ACTUAL_RANK * (rows["estimated"] == 0) if "estimated" in names else 0
            best = np.zeros(len(grid.lines), np.int64)
            np.maximum.at(best, slots, rank)
            wins = rank == best[slots]
            rows, slots, values = rows[wins], slots[wins], values[wins]
            if "estimated" in names:
                grid.estimated[slots] |= rows["estimated"] == 1
            if "revision" in names:
                grid.revisions[slots] = np.maximum(grid.revisions[slots], rows["revision"])
        column = np.full(len(grid.lines), ABSENT)
        column[slots], grid.lines[slots] = values, rows["line"]
        if repeats := len(slots) - int(np.count_nonzero(column != ABSENT)):
            grid.repeats = max(grid.repeats, repeats)
            if len(clashes := np.flatnonzero(column[slots] != values)):
                slot = slots[clashes[0]]
                rival = np.flatnonzero((slots == slot) & (values != values[clashes[0]]))[0]
                first, second = sorted(rows["line"][[clashes[0], rival]])
                when = f"{instant_of(grid.start + int(slot + self.running) * grid.minutes):%Y-%m-%d %H:%M}"
                cause = f"{ROLE_OF[measure.quantity]} for {when} differs from that on line {first}"
                raise bad_line(
                    self._name, second, f"{cause}; two different values for one interval cannot both be right"
                )
        return column

    def _rounded(self, ticks: Column, measure: Measure, minutes: int) -> Column:
        """Round half away from zero to whole Wh, varh or VA."""
        times, over = 1, 1
        if measure.unit.is_rate != (measure.quantity == "va") and not measure.running:
            times, over = (minutes // 60, 1) if minutes > 60 else (1, 60 // minutes)
            times, over = (over, times) if measure.quantity == "va" else (times, over)
        size, divisor = np.abs(ticks), TICKS * over
        if times == 1:
            rounded = (size + divisor // 2) // divisor
        else:
            rounded = size // divisor * times + (size % divisor * times + divisor // 2) // divisor
        return np.asarray(rounded if ticks.min(initial=0) == 0 else rounded * np.sign(ticks))

    def _difference(self, grid: Grid) -> None:
        stalled = None
        doubtful = grid.estimated.copy()
        for quantity, register in grid.columns.items():
            measure = self._measures[quantity]
            if not measure.running:
                continue
            if not self._options.values and looks_like_use(register):
                raise BadInput(
                    f"{self._name}: {measure.heading!r} is named like a register, but often falls; "
                    "give --values interval if it is each interval's use, or --values register"
                )
            stalled = find_stalls(register) if stalled is None else stalled
            use, spread, rollovers = difference(register, stalled=stalled & (register == np.roll(register, 1)))
            use = np.r_[ABSENT, use]
            grid.columns[quantity] = np.where(use == ABSENT, use, use * 60 // grid.minutes) if quantity == "va" else use
            grid.estimated[1:] |= spread | doubtful[:-1]
            self._warn("the register rolled over", grid.lines[rollovers])
            self._warn(
                "the register missed reads or stood still and caught up; its use is spread evenly, as an estimate",
                grid.lines[1:][spread & (grid.lines[1:] > 0)],
            )
        # An interval without a row of its own belongs to the read that ended its gap.
        rowed = np.flatnonzero(grid.lines)
        if len(rowed):
            owner = rowed[np.minimum(np.searchsorted(rowed, np.arange(len(grid.lines))), len(rowed) - 1)]
            grid.lines, grid.revisions = grid.lines[owner], grid.revisions[owner]

    def _check(self, grid: Grid) -> None:
        for quantity, column in grid.columns.items():
            measure = self._measures[quantity]
            if column.min() < 0:
                what = "the register goes backwards" if measure.running else f"{ROLE_OF[quantity]} is negative"
                self._warn(f"{what}; it is held for review", grid.lines[(column < 0) & (column != ABSENT)])
            if quantity == "wh" and not (measure.running or self._options.values) and looks_running(column):
                doubt = f"{measure.heading!r} only ever climbs, like a running register"
                if measure.heading != "kwh":
                    raise BadInput(f"{self._name}: {doubt}; give --values register if it is one, or --values interval")
                self._warnings.add(f"{doubt}; it is taken as each interval's use, unless you give --values register")

    def _warn(self, what: str, lines: Column) -> None:
        if len(lines):
            self._warnings.add(what, lines, len(lines))


def _set_off_generation(columns: dict[Quantity, Column]) -> None:
    """Turn what was used and what was generated into what the supply's meter would see."""
    used, generated = columns["wh"], columns.pop("generated_wh")
    unknown = (used == ABSENT) | (generated == ABSENT)
    columns["wh"] = np.where(unknown, ABSENT, np.where(used < 0, used, np.maximum(used - generated, 0)))
    columns["export_wh"] = np.where(unknown, ABSENT, np.maximum(generated - used, 0))
