"""Reading a file of interval reads, one meter at a time."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from tempfile import SpooledTemporaryFile

import numpy as np

from gridbill.columns import Column
from gridbill.dates import DAY, MINUTES_A_DAY, date_of, instant_of, minute_of
from gridbill.errors import BadInput, GridbillError
from gridbill.files import limits, timeline
from gridbill.files.cells import ABSENT
from gridbill.files.gather import Gatherer, Rows
from gridbill.files.grid import Grid, GridMaker
from gridbill.files.layout import Layout
from gridbill.files.meter_file import MeterFile, check_meters, describe_meters
from gridbill.files.notes import Warnings, bad_line, counted
from gridbill.files.options import ReadOptions, Side
from gridbill.files.spool import Spool
from gridbill.files.stamps import SECONDS_A_DAY, describe_order, find_date_order, parse_date
from gridbill_contracts.reads import Series

_SPOOLED_IN_MEMORY_BYTES = 32 * limits.MIB
_SURE_STEPS = 3


def read_intervals(layout: Layout, options: ReadOptions, warnings: Warnings, *, horizon: dt.date) -> MeterFile:
    """Return the series in a table. Those after `horizon` are set apart."""
    gatherer = Gatherer(layout, options, warnings)
    try:
        with SpooledTemporaryFile(_SPOOLED_IN_MEMORY_BYTES) as scratch:
            spool = Spool(scratch, layout.table.name)
            for rows in gatherer.rows():
                spool.add(rows)
            check_meters(layout.table.name, gatherer.meter_lines, options.meter and layout.meter)
            return _Intervals(layout, options, warnings, gatherer, spool, minute_of(horizon + DAY)).read()
    except OSError as error:
        raise GridbillError(f"Reading {layout.table.name} needs room in the temporary folder: {error}") from error


@dataclass
class _Tally:
    meters: set[str] = field(default_factory=set)
    lengths: set[int] = field(default_factory=set)
    first: int = 2**62
    last: int = 0
    reads: int = 0
    estimates: int = 0
    gaps: int = 0
    missing: int = 0
    repeats: int = 0

    def add(self, meter: str, grid: Grid) -> None:
        filled = np.flatnonzero(grid.filled())
        if not len(filled):
            return
        self.meters.add(meter)
        self.lengths.add(grid.minutes)
        self.first = min(self.first, grid.start + int(filled[0]) * grid.minutes)
        self.last = max(self.last, grid.start + int(filled[-1] + 1) * grid.minutes)
        self.reads += len(filled)
        self.estimates += int(np.count_nonzero(grid.estimated))
        self.repeats += grid.repeats
        if missing := int(filled[-1] - filled[0]) + 1 - len(filled):
            self.gaps += int(np.count_nonzero(np.diff(filled) > 1))
            self.missing += missing

    def describe(self) -> str:
        span = f"{instant_of(self.first):%Y-%m-%d %H:%M} to {instant_of(self.last):%Y-%m-%d %H:%M}"
        estimates = f" ({self.estimates:,} estimated)" if self.estimates else ""
        missing = f" ({counted(self.missing, 'interval')} missing)" if self.missing else ""
        reads, gaps, repeats = counted(self.reads, "read"), counted(self.gaps, "gap"), counted(self.repeats, "repeat")
        return f"{reads}{estimates} from {span}; {gaps}{missing}; {repeats}"


class _Intervals:
    def __init__(
        self, layout: Layout, options: ReadOptions, warnings: Warnings, gatherer: Gatherer, spool: Spool, horizon: int
    ) -> None:
        self._layout, self._options, self._warnings = layout, options, warnings
        self._gatherer, self._spool, self._horizon = gatherer, spool, horizon
        self._name = layout.table.name
        self._maker = GridMaker(layout, options, warnings)
        self._order = options.date_order or find_date_order(gatherer.days, self._name)
        self._day_minutes = np.array(
            [self._day_minute(*day) for day in zip(gatherer.days, gatherer.day_lines, strict=True)]
        )
        self._mended = False

    def read(self) -> MeterFile:
        meters, tally = list(self._gatherer.meters), _Tally()
        series: list[Series] = []
        far_future: list[Series] = []
        for rows in self._spool.by_meter():
            meter = meters[rows["meter"][0]]
            for grid in self._grids(rows):
                if grid.start >= self._horizon:
                    far_future += grid.series(meter)
                else:
                    series += grid.series(meter)
                    tally.add(meter, grid)
            if tally.missing > limits.GAP_INTERVALS:
                raise BadInput(f"{self._name} has more than the limit of {limits.GAP_INTERVALS:,} missing intervals")
        if not tally.reads:
            dated = f" dated before {date_of(self._horizon)}" if far_future else ""
            raise BadInput("\n".join([f"{self._name} holds no reads{dated}", *self._warnings.texts()]))
        return MeterFile(
            series=sorted(series, key=lambda one: (one.meter, one.start)),
            far_future=far_future,
            meters=sorted({one.meter for one in series}),
            start=date_of(tally.first),
            end=date_of(tally.last - 1) + DAY,
            count=tally.reads,
            understood=self._describe(tally),
            warnings=self._warnings.texts(),
        )

    def _day_minute(self, text: str, line: int) -> int:
        try:
            return minute_of(parse_date(text, self._order))
        except BadInput as error:
            raise bad_line(self._name, line, error) from None

    def _stamps(self, rows: Rows) -> tuple[Column, Column, int, int]:
        """Return each row's minute, the different ones before the horizon, their usual step and how often it occurs."""
        stamps = self._day_minutes[rows["day"]] + (rows["second"] + 30) // 60
        ordered = timeline.distinct(stamps)
        step, count = timeline.commonest(np.diff(ordered))
        if step >= 5 and (late := stamps % MINUTES_A_DAY == MINUTES_A_DAY - 1).any():
            stamps = stamps + late  # 23:59 stands for 24:00.
            ordered = timeline.distinct(stamps)
        if ordered is not stamps and (mended := timeline.mend_midnights(stamps, step)) is not stamps:
            stamps, ordered, self._mended = mended, timeline.distinct(mended), True
        return stamps, ordered[: np.searchsorted(ordered, self._horizon, "right")], step, count

    @cached_property
    def _survey(self) -> tuple[int, set[Side | None]]:
        """Return the step and the sides that the whole file shows, for what one meter cannot settle."""
        steps: Counter[int] = Counter()
        sides: set[Side | None] = set()
        for rows in self._spool.by_meter():
            _, ordered, step, count = self._stamps(rows)
            steps[step] += count
            if len(ordered) and count:
                sides.add(timeline.side_by_whole_days(ordered, self._options.minutes or step))
        return max(steps, key=lambda step: (steps[step], -step)), sides - {None}

    @cached_property
    def _side(self) -> Side:
        if self._maker.running:
            return "end"
        if side := self._layout.side or ("start" if not self._gatherer.has_times else None):
            return side
        if len(sides := self._survey[1]) == 1 and (side := next(iter(sides))):
            return side
        raise BadInput(
            f"{self._name}: neither the heading nor whole days of data say whether a time stamp starts or ends its "
            "interval; give --stamps start or --stamps end"
        )

    def _lengths(self, rows: Rows, stamps: Column, ordered: Column, step: int, count: int) -> Column:
        """Return the minutes of each row's interval."""
        if self._options.minutes:
            return np.full(len(rows), self._options.minutes)
        stated = "length" in (rows.dtype.names or ()) and rows["length"].all()
        # Lengths come from times of day alone, so a month would pass for a day.
        if stated and (0 < step <= MINUTES_A_DAY or rows["length"].max() < SECONDS_A_DAY - 60):
            lengths = (rows["length"].astype(np.int64) + 30) // 60
            lengths[(lengths % 5 == 4) & (lengths > 4)] += 1  # An end may be written as the last minute.
            return lengths
        if count < _SURE_STEPS or not timeline.is_allowed(step):
            step = self._survey[0] if self._survey[0] and step % self._survey[0] == 0 else step
        runs = timeline.long_runs(ordered) if count + 1 < len(ordered) and not self._maker.running else []
        if len(runs) < 2:
            return np.full(len(rows), step)
        before, after = runs[:2]
        change = f"the interval changes from {before.minutes} to {after.minutes} minutes"
        line = rows["line"][stamps == after.first][0]
        if len(runs) > 2:
            raise bad_line(self._name, line, f"{change}, and again later; give --minutes if reads are missing there")
        self._warnings.add(f"{change}; give --minutes if reads are missing instead", [line])
        earlier = stamps < after.first if self._side == "start" else stamps <= before.last
        return np.where(earlier, before.minutes, after.minutes)

    def _grids(self, rows: Rows) -> Iterator[Grid]:
        stamps, ordered, step, count = self._stamps(rows)
        if len(ordered) and ordered[-1] - ordered[0] > limits.SPAN_YEARS * 366 * MINUTES_A_DAY:
            cause = f"reads from {date_of(int(ordered[0]))} span more than the limit of {limits.SPAN_YEARS} years"
            raise bad_line(self._name, rows["line"][stamps.argmin()], cause)
        lengths = self._lengths(rows, stamps, ordered, step, count)
        alike = lengths.min() == lengths.max()
        different = [int(lengths[0])] if alike else np.unique(lengths).tolist()
        for minutes in different:
            self._check_length(
                minutes, rows["line"][lengths.argmax() if minutes == lengths.max() else lengths.argmin()]
            )
        starts = stamps - lengths if self._side == "end" else stamps
        if not alike:
            self._check_overlaps(rows, starts, lengths)
        for minutes in different:
            mine = slice(None) if alike else lengths == minutes
            yield from self._near_and_far(*self._on_grid(rows[mine], starts[mine], minutes), minutes)

    def _check_length(self, minutes: int, line: int) -> None:
        if not minutes:
            raise bad_line(self._name, line, "one time stamp does not show the interval; give it with --minutes")
        if minutes > MINUTES_A_DAY:
            raise bad_line(
                self._name,
                line,
                f"the reads are {minutes / MINUTES_A_DAY:.0f} days apart; give --values register if they are what a "
                "register showed, or --minutes if reads are missing between them",
            )
        if not timeline.is_allowed(minutes):
            cause = f"the interval seems to be {minutes} minutes, but must be {timeline.ALLOWED_MINUTES}"
            raise bad_line(self._name, line, f"{cause}; give --minutes if reads are missing")

    def _check_overlaps(self, rows: Rows, starts: Column, lengths: Column) -> None:
        order = np.lexsort((lengths, starts))
        starts, lengths, lines = starts[order], lengths[order], rows["line"][order]
        clashes = np.flatnonzero((starts[1:] < (starts + lengths)[:-1]) & (lengths[1:] != lengths[:-1]))
        if len(clashes):
            raise bad_line(self._name, lines[clashes[0] + 1], f"the interval overlaps that on line {lines[clashes[0]]}")

    def _on_grid(self, rows: Rows, starts: Column, minutes: int) -> tuple[Rows, Column]:
        phases = starts % minutes
        off = phases != (timeline.commonest(phases)[0] // 60 * 60 if minutes > 60 else 0)
        if not off.any():
            return rows, starts
        lost = off & np.any([rows[measure.quantity] != ABSENT for measure in self._layout.measures], axis=0)
        what = f"the time is off the clock's {minutes}-minute intervals"
        # Several in a row are a spell of shorter intervals, whose reads on the grid are too small as well.
        spell = timeline.distinct(starts[lost])
        if len(spell) > (len(rows) + 40) // 50 or off.all() or (spell[2:] - spell[:-2] <= 2 * minutes).any():
            cause = f"{what} ({counted(int(off.sum()), 'such row')}); mend it, or give the interval with --minutes"
            raise bad_line(self._name, rows["line"][off][0], cause)
        self._warnings.add(f"{what}, so the row is left out", rows["line"][off], int(off.sum()))
        return rows[~off], starts[~off]

    def _near_and_far(self, rows: Rows, starts: Column, minutes: int) -> Iterator[Grid]:
        far = starts >= self._horizon
        if not far.any():
            yield self._maker.make(rows, starts, minutes)
            return
        what = f"dated more than {limits.FUTURE_DAYS} days ahead, so held for review"
        self._warnings.add(what, rows["line"][far], int(far.sum()))
        years = np.where(far, starts // (365 * MINUTES_A_DAY), 0)
        for year in np.unique(years):
            yield self._maker.make(rows[years == year], starts[years == year], minutes)

    def _describe(self, tally: _Tally) -> str:
        layout = self._layout
        stamps = "differenced" if self._maker.running else f"stamped at their {self._side}"
        stamps += ", with 00:00 closing its own date" if self._mended else ""
        rows = " in a row for each day" if layout.slots else " in a row for each channel" if layout.labels else ""
        parts = (
            describe_meters(sorted(tally.meters)),
            layout.describe(),
            describe_order(self._order),
            f"{' and '.join(map(str, sorted(tally.lengths)))}-minute intervals{rows}, {stamps}",
            tally.describe(),
        )
        return f"{self._name}: {'; '.join(filter(None, parts))}"
