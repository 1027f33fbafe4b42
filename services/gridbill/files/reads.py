"""Reading a file of meter reads, whatever its layout."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

from gridbill.errors import BadInput
from gridbill.files import limits, timeline
from gridbill.files.headings import score_headings
from gridbill.files.intervals import read_intervals
from gridbill.files.layout import find_layout
from gridbill.files.meter_file import MeterFile
from gridbill.files.notes import Warnings
from gridbill.files.options import ReadOptions
from gridbill.files.registers import has_dated_reads, read_registers
from gridbill.files.stamps import is_dated
from gridbill.files.table import Row, Table, find_table

__all__ = ["MeterFile", "read_meter_file"]


def read_meter_file(path: Path, options: ReadOptions, *, today: dt.date, name: str | None = None) -> MeterFile:
    """Return all of a file's reads, or raise BadInput. Messages call the file `name`, if that is given."""
    if options.minutes is not None and not timeline.is_allowed(options.minutes):
        raise BadInput(f"--minutes {options.minutes} is not {timeline.ALLOWED_MINUTES}")
    if not 0 <= options.revision <= limits.REVISION:
        raise BadInput(f"--revision {options.revision} is not a whole number from 0 to {limits.REVISION}")
    table = _find_table(path, name or str(path), options)
    warnings = Warnings(table.name)
    layout = find_layout(table, options, warnings)
    read = read_registers if has_dated_reads(layout, options) else read_intervals
    return read(layout, options, warnings, horizon=today + dt.timedelta(limits.FUTURE_DAYS))


def _find_table(path: Path, name: str, options: ReadOptions) -> Table:
    named = {heading.strip().lower() for heading in options.columns.values()} - {""}

    def score(row: Row, following: Row) -> int:
        if any(map(is_dated, row)):
            return 1 if named and all(heading.isdigit() for heading in named) else 0
        return score_headings(row, following) + 2 * len({cell.lower() for cell in row if not cell.isdigit()} & named)

    wanted = "meter,start,kwh or meter,date,reading"
    table = find_table(path, name, score, sheet=options.sheet, limit_bytes=limits.UNPACKED_BYTES, wanted=wanted)
    if any(map(is_dated, table.headings)):
        # The options gave positions, and the file has no headings.
        headings = [f"column {number}" for number, _ in enumerate(table.headings, 1)]
        return replace(table, headings=headings, heading_line=table.heading_line - 1)
    if any(
        any(map(is_dated, title)) and len(title) == len(table.headings) and _has_figures(title)
        for title in table.titles
    ):
        raise BadInput(f"{name} has reads above its headings, which are on line {table.heading_line}")
    return table


def _has_figures(row: Row) -> bool:
    """Tell a read from a title such as "Exported,2025-07-01", which has a word in front."""
    return all(not cell or any(mark.isdigit() for mark in cell) for cell in row) and sum(map(bool, row)) > 1
