"""Turning the cells of an interval file into rows of whole numbers."""

from collections.abc import Callable, Iterator
from decimal import ROUND_DOWN, Context
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from gridbill.columns import Column
from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.bulk import Wanted, read_cells
from gridbill.files.cells import ABSENT, TICK_PLACES, Cells, Coded
from gridbill.files.flags import ESTIMATE, NO_READ, PADDED, UNKNOWN, parse_estimated, parse_revision, parse_status
from gridbill.files.headings import Unit
from gridbill.files.identifiers import parse_identifier
from gridbill.files.layout import Layout
from gridbill.files.measures import label_of
from gridbill.files.notes import Warnings, bad_line, quoted
from gridbill.files.numbers import parse_number
from gridbill.files.options import ReadOptions
from gridbill.files.stamps import SECONDS_A_DAY, Clock, parse_clock, parse_count, split_stamp
from gridbill.files.strays import Strays

Rows = NDArray[np.void]
"""A `meter` and a `day` (both codes), the `second` of that day, the `line`, and the ticks of each quantity.

Where the file gives them there are also `estimated`, `revision` and `length` (in seconds).
"""

_Time = tuple[int, int, int]
"""The day's code (for a time alone, whether it can be read), the second, and the length of a range."""

_NARROW = ("meter", "day", "second", "line", "length", "estimated")
_NO_STAMP = -1
_CUTTING = Context(prec=100, rounding=ROUND_DOWN)
_LARGEST_TICKS = 2**62


class Gatherer:
    """Reads a table once. Dates stay as text, because their order is known only when all have been seen."""

    def __init__(self, layout: Layout, options: ReadOptions, warnings: Warnings) -> None:
        self._layout, self._options, self._warnings = layout, options, warnings
        self._strays = Strays(layout, warnings)
        self.meters: dict[str, int] = {}
        self._meter_lines: list[int] = []
        self.days: dict[str, int] = {}
        self.day_lines: list[int] = []
        self.has_times = bool(layout.slots) or layout.clock is not None
        self._stamp = lru_cache(maxsize=2**17)(self._parse_stamp)
        self._quantities = list(dict.fromkeys(measure.quantity for measure in layout.measures))

    @property
    def meter_lines(self) -> dict[str, int]:
        """The first line of each meter."""
        return dict(zip(self.meters, self._meter_lines, strict=True))

    def rows(self) -> Iterator[Rows]:
        """Yield the table in blocks."""
        layout = self._layout
        texts = {layout.stamp, *layout.columns.values()}
        powers: dict[int, int] = {}
        for measure in layout.measures:
            for column in layout.slots or [measure.column]:
                if powers.setdefault(column, measure.unit.power) != measure.unit.power:
                    texts.add(column)  # Its unit changes from row to row.
        powers = {column: power for column, power in powers.items() if column not in texts}
        for cells in read_cells(layout.table, Wanted(texts, powers, layout.mark)):
            if len(cells.lines):
                yield self._gather(cells)

    def _gather(self, cells: Cells) -> Rows:
        if cells.lines[-1] > limits.LINES:
            raise BadInput(f"{self._layout.table.name} has more than the limit of {limits.LINES:,} lines")
        fields = self._stamps(cells)
        keep = fields["day"] != _NO_STAMP
        for index in np.flatnonzero(~keep):
            self._strays.skip(int(cells.lines[index]), cells.row(int(index)))
        if keep.any():
            self._strays.saw_read(int(cells.lines[keep][-1]))
        fields |= {"meter": self._meter_codes(cells, keep), "line": cells.lines}
        if self._options.meter:
            keep &= fields["meter"] == self.meters.get(self._layout.meter, -1)
        status = self._statuses(cells, keep)
        if "revision" in self._layout.columns:
            fields["revision"] = self._parsed(cells, self._layout.columns["revision"], keep, self._revision)
        parts = []
        for column, clock in self._layout.slots.items() or [(None, None)]:
            part = fields | self._figures(cells, keep, column)
            if clock:
                part["second"] = np.full(len(keep), clock.seconds + self._layout.shift_seconds)
                part["length"] = np.full(len(keep), clock.length_seconds)
            parts.append(_as_rows(part if status is None else self._flagged(part, status, keep), keep))
        return parts[0] if len(parts) == 1 else np.stack(parts, axis=1).ravel()

    def _stamps(self, cells: Cells) -> dict[str, Column]:
        layout, known = self._layout, len(self.days)
        day, second, length = _spread(cells.coded[layout.stamp], self._stamp)
        self.day_lines += _first_lines(day, cells.lines, known, len(self.days))
        if layout.clock is not None:
            readable, second, length = _spread(cells.coded[layout.clock], self._clock)
            day[readable == 0] = _NO_STAMP
        if layout.until is not None and not layout.ranges:
            readable, end, _ = _spread(cells.coded[layout.until], self._until)
            length = readable * ((end - second - 1) % SECONDS_A_DAY + 1)
        stated = layout.ranges or layout.until is not None
        return {"day": day, "second": second} | ({"length": length} if stated else {})

    def _parse_stamp(self, text: str) -> _Time:
        if (stamp := split_stamp(text)) is None:
            return _NO_STAMP, 0, 0
        date, clock = stamp
        self.has_times = self.has_times or clock is not None
        return self.days.setdefault(date, len(self.days)), self._seconds(clock), clock.length_seconds if clock else 0

    def _clock(self, text: str) -> _Time:
        if length := self._layout.period_seconds:
            number = parse_count(text) or 0
            return 0 < number * length <= SECONDS_A_DAY, self._seconds(Clock((number - 1) * length)), length
        clock = parse_clock(text)
        return (1, self._seconds(clock), clock.length_seconds) if clock else (0, 0, 0)

    def _until(self, text: str) -> _Time:
        stamp = split_stamp(text)
        return (1, self._seconds(stamp[1]), 0) if stamp else self._clock(text)

    def _seconds(self, clock: Clock | None) -> int:
        if clock is None:
            return self._layout.shift_seconds
        return clock.seconds if clock.zoned else clock.seconds + self._layout.shift_seconds

    def _meter_codes(self, cells: Cells, keep: NDArray[np.bool_]) -> Column:
        if "meter" not in self._layout.columns:
            self._meter_lines = [self._layout.table.heading_line + 1]
            return np.full(len(keep), self._meter_code(""))
        known = len(self.meters)
        codes = self._parsed(cells, self._layout.columns["meter"], keep, self._meter_code)
        self._meter_lines += _first_lines(codes[keep], cells.lines[keep], known, len(self.meters))
        return codes

    def _meter_code(self, text: str) -> int:
        meter = parse_identifier(text, "meter") or self._layout.meter
        return self.meters.setdefault(meter, len(self.meters))

    def _revision(self, text: str) -> int:
        return parse_revision(text, self._options.revision)

    def _parsed(self, cells: Cells, column: int, keep: NDArray[np.bool_], parse: Callable[[str], int]) -> Column:
        """Parse the texts that the kept rows hold."""
        coded = cells.coded[column]
        values = [0] * len(coded.texts)
        for code in _codes_in(coded, keep):
            try:
                values[code] = parse(coded.texts[code])
            except BadInput as error:
                raise bad_line(self._layout.table.name, cells.lines[keep & (coded.codes == code)][0], error) from None
        return coded.spread(values)

    def _warn(self, cells: Cells, column: int, where: NDArray[np.bool_], what: str) -> None:
        """Warn once for each text in some rows, which stands for {} in `what`."""
        coded = cells.coded[column]
        codes, lines = coded.codes[where], cells.lines[where]
        order = np.argsort(codes, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
            if text := coded.texts[codes[group[0]]].strip():
                self._warnings.add(what.format(quoted(text)), lines[group], len(group))

    def _figures(self, cells: Cells, keep: NDArray[np.bool_], slot: int | None) -> dict[str, Column]:
        figures: dict[str, Column] = {}
        unclaimed = keep.copy()
        for measure in self._layout.measures:
            column = measure.column if slot is None else slot
            mine = keep if measure.label is None else keep & self._labelled(cells, measure.label)
            unclaimed &= ~mine
            ticks = self._ticks(cells, column, mine, measure.unit)
            if measure.label is not None:
                ticks = np.where(mine, ticks, figures.get(measure.quantity, ABSENT))
            figures[measure.quantity] = ticks
        if unclaimed.any():
            self._warn(cells, self._layout.labels[0], unclaimed, "rows of {} are not used")
        return figures

    def _labelled(self, cells: Cells, label: str) -> NDArray[np.bool_]:
        first, second = (cells.coded[column] for column in (self._layout.labels[0], self._layout.labels[-1]))
        if first is second:
            return first.spread([label_of([text]) == label for text in first.texts]).astype(np.bool_)
        matches = np.array([[label_of([one, other]) == label for other in second.texts] for one in first.texts])
        return np.asarray(matches[first.codes, second.codes])

    def _ticks(self, cells: Cells, column: int, keep: NDArray[np.bool_], unit: Unit) -> Column:
        plain = cells.ticks.get(column)
        if plain is not None and cells.coded[column].texts == [""]:
            return plain
        ticks = self._parsed(cells, column, keep, lambda text: self._parse_ticks(text, unit))
        self._warn(cells, column, keep & (ticks == ABSENT), "{} is not a number, so the read counts as missing")
        return ticks if plain is None else np.where(plain == ABSENT, ticks, plain)

    def _parse_ticks(self, text: str, unit: Unit) -> int:
        number = parse_number(text, self._layout.mark)
        if number is None:
            number = parse_number(text.strip().lower().removesuffix(str(unit).lower()), self._layout.mark)
        if number is None:
            return ABSENT
        ticks = int(number.scaleb(unit.power + TICK_PLACES, _CUTTING))
        if abs(ticks) >= _LARGEST_TICKS:
            raise BadInput(f"{quoted(text.strip())} is too large to be a read")
        return ticks

    def _statuses(self, cells: Cells, keep: NDArray[np.bool_]) -> Column | None:
        columns, status = self._layout.columns, None
        if "status" in columns:
            status = self._parsed(cells, columns["status"], keep, parse_status)
            self._warn(cells, columns["status"], status == UNKNOWN, "the status {} is unknown; taken as an actual read")
        if "estimated" in columns:
            estimated = self._parsed(cells, columns["estimated"], keep, parse_estimated)
            status = estimated if status is None else np.maximum(status, estimated)
        return status

    def _flagged(self, fields: dict[str, Column], status: Column, keep: NDArray[np.bool_]) -> dict[str, Column]:
        nothing = np.all([np.isin(fields[quantity], (0, ABSENT)) for quantity in self._quantities], axis=0)
        gap = keep & ((status == NO_READ) | ((status == PADDED) & nothing))
        if gap.any():
            self._warnings.add("the status marks a gap, so the read counts as missing", fields["line"][gap], gap.sum())
        blanked: dict[str, Column] = {
            quantity: np.where(gap, ABSENT, fields[quantity]) for quantity in self._quantities
        }
        return fields | blanked | {"estimated": (status >= ESTIMATE).astype(np.int64)}


def _spread(coded: Coded, parse: Callable[[str], _Time]) -> list[Column]:
    parsed = np.fromiter(chain.from_iterable(map(parse, coded.texts)), np.int64).reshape(-1, 3)
    return [np.ascontiguousarray(part)[coded.codes] for part in parsed.T]


def _first_lines(codes: Column, lines: Column, known: int, count: int) -> list[int]:
    """Return the first line of each code from `known` up to `count`."""
    if count == known:
        return []
    first_lines = np.full(count + 1, lines[-1])  # The last place takes rows without a code.
    np.minimum.at(first_lines, codes, lines)
    return list(first_lines[known:-1].tolist())


def _codes_in(coded: Coded, keep: NDArray[np.bool_]) -> list[int]:
    if keep.all():
        return list(range(len(coded.texts)))
    return np.flatnonzero(np.bincount(coded.codes[keep])).tolist()


def _as_rows(fields: dict[str, Column], keep: NDArray[np.bool_]) -> Rows:
    rows = np.empty(len(keep), [(name, np.int32 if name in _NARROW else np.int64) for name in fields])
    for name, column in fields.items():
        rows[name] = column
    return rows if keep.all() else rows.compress(keep)
