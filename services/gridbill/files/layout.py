"""Working out which column of a meter file holds what."""

import re
from dataclasses import dataclass, replace
from itertools import islice

from gridbill.errors import BadInput
from gridbill.files.headings import is_unit, is_unit_row, role_of, slots_of, words
from gridbill.files.identifiers import parse_identifier
from gridbill.files.measures import FIGURE_ROLES, Measure, find_measures
from gridbill.files.notes import Warnings, listed, quoted
from gridbill.files.numbers import find_decimal_mark
from gridbill.files.options import DecimalMark, ReadOptions, Side
from gridbill.files.stamps import SAST_SECONDS, SECONDS_A_DAY, Clock, is_dated, parse_clock, parse_count, split_stamp
from gridbill.files.table import Row, Table

_STAMP_ROLES = ("start", "end", "date", "time")
_TEXT_ROLES = ("meter", *_STAMP_ROLES, "period", "register", "unit", "status", "estimated", "revision")
_SAMPLE_ROWS = 2000
_TITLED_METER = re.compile(
    r"(?:pnpscada\.com|meter|serial)(?: ?(?:serial|number|nommer|no|nr|id)\.?)* ?[:=\t]\s*([^\t]*[0-9][^\t]*)",
    re.IGNORECASE,
)
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])( ?[+-] ?[0-9:]+)?")


@dataclass(frozen=True)
class Layout:
    """How to read a table.

    `stamp` is the column with the date, and `clock` the one with the time if that stands apart. `until` gives each
    row's end where its start is given too. `slots` are the columns of a file with a row for each day. With
    `ranges`, times are written as 00:00-00:30, or as the day's periods of `period_seconds`, counted from 1.
    """

    table: Table
    columns: dict[str, int]
    stamp: int
    clock: int | None
    until: int | None
    slots: dict[int, Clock]
    ranges: bool
    period_seconds: int
    side: Side | None
    shift_seconds: int
    measures: list[Measure]
    mark: DecimalMark | None
    meter: str

    @property
    def labels(self) -> list[int]:
        """The columns that say what each row's figure is, in a file that has a row for each channel."""
        return [self.columns[role] for role in ("register", "unit") if role in self.columns]

    @property
    def figures(self) -> list[int]:
        """The columns that hold figures."""
        return list(self.slots) or sorted({measure.column for measure in self.measures})

    def describe(self) -> str:
        """Say what each column was taken for."""
        headings = self.table.headings
        stamps = [
            headings[column] or f"column {column + 1}" for column in (self.stamp, self.clock) if column is not None
        ]
        if self._is_plain(stamps):
            named = sorted({*self.columns.values(), self.stamp, *self.figures})
            return f"columns {', '.join(headings[column] for column in named)}"
        parts = [f"meter from {quoted(headings[self.columns['meter']])}"] if "meter" in self.columns else []
        parts.append(f"time from {listed(stamps)}{' in UTC' if self.shift_seconds == SAST_SECONDS else ''}")
        parts += [measure.describe() for measure in self.measures]
        parts += ["decimal commas"] if self.mark == "," else []
        return ", ".join(parts)

    def _is_plain(self, stamps: list[str]) -> bool:
        """Say whether each column means just what its heading says in the plain form."""
        return (
            stamps in (["start"], ["end"], ["date"])
            and not (self.slots or self.shift_seconds or self.mark == ",")
            and all(self.table.headings[column] == role for role, column in self.columns.items())
            and all(measure.is_plain for measure in self.measures)
        )


def find_layout(table: Table, options: ReadOptions, warnings: Warnings) -> Layout:
    """Match columns to roles by the options first, then by the headings, then by what the cells look like."""
    table = _with_unit_row(table)
    sample = [row for _, row in islice(table.rows(), _SAMPLE_ROWS)]
    if not sample:
        raise BadInput(f"{table.name} has headings but no reads")
    named = table.named_columns(options.columns, (*_TEXT_ROLES, *FIGURE_ROLES))
    slots = slots_of(table.headings)
    columns = _text_columns(table, named, sample, warnings)
    stamp, clock, until = _stamp_columns(table, columns, sample[:50], named)
    taken = {stamp, *columns.values(), *slots}
    free = [column for column in range(len(table.headings)) if column not in taken]
    labels = [columns[role] for role in ("register", "unit") if role in columns]
    measures = find_measures(table, options, named, free=free, labels=labels, slots=list(slots), sample=sample[:50])
    figures = set(slots) or {measure.column for measure in measures}
    cells = (row[column] for row in sample for column in figures)
    period_seconds = 0
    if "period" in columns and clock is None and not slots and not _has_time(sample, stamp):
        period_seconds = _period_seconds({row[columns["period"]].strip() for row in sample})
        clock = columns["period"] if period_seconds else None
    ranges = bool(period_seconds) or _has_ranges(sample[:50], stamp, clock, slots)
    # Semicolons separate cells where commas mark decimals. But nobody writes Wh to three places.
    commas_likely = table.separator == ";" and all(measure.unit.power for measure in measures)
    return Layout(
        table=table,
        columns=columns,
        stamp=stamp,
        clock=None if slots else clock,
        until=None if slots else until,
        slots=slots,
        ranges=ranges,
        period_seconds=period_seconds,
        side="start" if ranges else options.stamps or _side(table, columns, {stamp, clock}),
        shift_seconds=_shift_seconds(table, stamp, clock),
        measures=measures,
        mark=options.decimal_mark or find_decimal_mark(cells, commas_likely=commas_likely),
        meter=parse_identifier(options.meter or titled_meter(table.titles), "meter"),
    )


def _with_unit_row(table: Table) -> Table:
    """Join the headings to a row of units that stands under them."""
    line, row = next(table.rows(), (0, []))
    if not is_unit_row(row):
        return table
    headings = [
        f"{heading} {unit.strip()}".strip() if is_unit(unit) else heading
        for heading, unit in zip(table.headings, row, strict=False)
    ]
    return replace(table, headings=headings, heading_line=line)


def _text_columns(table: Table, named: dict[str, int | None], sample: list[Row], warnings: Warnings) -> dict[str, int]:
    found: dict[str, list[int]] = {}
    for column, heading in enumerate(table.headings):
        role = role_of(heading)
        if role == "multiplier":
            warnings.add(f"the column {quoted(heading)} is not applied; a multiplier is a term of the account")
        elif role and role not in named and column not in named.values():
            found.setdefault(role, []).append(column)
    if "unit" in found:
        # "Units" is also the everyday word for kWh.
        found["unit"] = [column for column in found["unit"] if any(is_unit(row[column]) for row in sample[:50])]
    for role, rivals in found.items():
        if role in _STAMP_ROLES:
            rivals.sort(key=lambda column: not any(is_dated(row[column]) for row in sample[:50]))
        if role == "meter":
            rivals.sort(key=lambda column: "name" in words(table.headings[column]))
    columns = {role: rivals[0] for role, rivals in found.items() if rivals}
    for side in ("start", "end"):
        # "Start date" and "Start time".
        if len(found.get(side, ())) > 1 and not _has_time(sample[:50], columns[side]):
            columns.setdefault("date", columns[side])
            columns[side] = found[side][1]
    columns |= {role: column for role, column in named.items() if role in _TEXT_ROLES and column is not None}
    return columns


def _has_ranges(sample: list[Row], stamp: int, clock: int | None, slots: dict[int, Clock]) -> bool:
    stamps = filter(None, (split_stamp(row[stamp]) for row in sample))
    clocks = [time for _, time in stamps] if clock is None else [parse_clock(row[clock]) for row in sample]
    return any(time.length_seconds for time in slots.values() or clocks if time)


def _period_seconds(cells: set[str]) -> int:
    """Return the length of the periods that some cells count through a day, or zero if they count none."""
    numbers = {number for cell in cells if (number := parse_count(cell)) is not None}
    return SECONDS_A_DAY // len(numbers) if len(numbers) in (24, 48, 96, 288) and max(numbers) == len(numbers) else 0


def _has_time(sample: list[Row], column: int) -> bool:
    return any((stamp := split_stamp(row[column])) and stamp[1] and stamp[1].seconds for row in sample)


def _stamp_columns(
    table: Table, columns: dict[str, int], sample: list[Row], named: dict[str, int | None]
) -> tuple[int, int | None, int | None]:
    roles = sorted((role for role in _STAMP_ROLES if role in columns), key=lambda role: role not in named)
    dated = [columns[role] for role in roles if any(split_stamp(row[columns[role]]) for row in sample)]
    clocks = [columns[role] for role in roles if any(parse_clock(row[columns[role]]) for row in sample)]
    clocks = [column for column in clocks if column not in dated and column != columns.get("date")]
    unnamed = [column for column in range(len(table.headings)) if any(is_dated(row[column]) for row in sample)]
    if not dated and len(unnamed) == 1:
        dated = unnamed
    if not (dated := dated or [columns[role] for role in roles]):
        raise BadInput(
            f"{table.name}: which of {listed(table.headings)} holds the time? "
            "Name it with --column start=NAME, --column end=NAME or --column date=NAME"
        )
    stamp = next((column for column in dated if _has_time(sample, column)), dated[0])
    clock = next((column for column in clocks if column != stamp), None) if not _has_time(sample, stamp) else None
    both = columns.get("start") in (stamp, clock) and "start" in columns
    return stamp, clock, columns.get("end") if both else None


def _side(table: Table, columns: dict[str, int], used: set[int | None]) -> Side | None:
    if columns.get("start", -1) in used:
        return "start"
    if columns.get("end", -1) in used or any("pnpscada" in title[0].lower() for title in table.titles):
        return "end"
    named = " ".join(words(table.headings[column]) for column in used if column is not None)
    starts, ends = re.search(r"\b(start|begin)", named), re.search(r"\bend(s|ing)?\b", named)
    if bool(starts) != bool(ends):
        return "start" if starts else "end"
    return "start" if "p14" in map(words, table.headings) else None


def _shift_seconds(table: Table, stamp: int, clock: int | None) -> int:
    """Return what to add to times without an offset, where their heading names a zone."""
    found = _ZONE.search(" ".join(table.headings[column] for column in (stamp, clock) if column is not None).lower())
    midnight = found and parse_clock(f"00:00 utc{(found[1] or '').replace(' ', '')}")
    return midnight.seconds if midnight else 0


def titled_meter(titles: list[Row]) -> str:
    """Return the meter that title rows name, if they name exactly one."""
    found = {match[1].strip() for title in titles for match in _TITLED_METER.finditer("\t".join(title))}
    return found.pop() if len(found) == 1 else ""
