"""Rows of a meter file that have no time stamp: totals and notes are skipped, but a read is never dropped."""

from gridbill.files.headings import score_headings
from gridbill.files.layout import Layout, titled_meter
from gridbill.files.notes import Warnings, bad_line, quoted
from gridbill.files.numbers import is_number
from gridbill.files.table import Row, is_totals


class Strays:
    """Judges such rows, in the order of the file."""

    def __init__(self, layout: Layout, warnings: Warnings) -> None:
        self._layout, self._warnings = layout, warnings
        self._bare_total_line: int | None = None

    def skip(self, line: int, row: Row) -> None:
        """Pass over a row, or refuse the file if the row may be a read."""
        layout = self._layout
        if not "".join(row).strip() or layout.table.repeats_headings(row):
            return
        cells = [row[column].strip() for column in (layout.stamp, layout.clock) if column is not None]
        stamp = " ".join(cells).strip()
        if is_totals(cells if any(mark.isdigit() for mark in stamp) else row):
            return
        if score_headings(row, []) or titled_meter([row]) not in ("", layout.meter):
            raise bad_line(layout.table.name, line, "another table starts here; save each in a file of its own")
        if titled_meter([row]) or not any(is_number(row[column]) for column in layout.figures):
            self._warnings.add("skipped, as it holds neither a time nor a read", [line])
            return
        meter = row[layout.columns["meter"]].strip() if "meter" in layout.columns else ""
        if stamp or meter or self._bare_total_line:
            cause = f"{quoted(stamp)} is not a date or a time that can be read" if stamp else "the read has no time"
            raise bad_line(layout.table.name, line, cause)
        self._bare_total_line = line
        self._warnings.add("skipped as a total, as it is last and has no time", [line])

    def saw_read(self, line: int) -> None:
        """Note the line of the latest read: only the last figures in a file can be a total without saying so."""
        if self._bare_total_line and self._bare_total_line < line:
            raise bad_line(self._layout.table.name, self._bare_total_line, "the read has no time")
