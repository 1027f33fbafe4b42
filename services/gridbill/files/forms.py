"""Tables with a row for each record, in which every bad row is reported and none is dropped."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.headings import words
from gridbill.files.identifiers import parse_identifier
from gridbill.files.notes import listed, quoted
from gridbill.files.options import ReadOptions
from gridbill.files.stamps import SECONDS_A_DAY, find_date_order, parse_date, split_stamp
from gridbill.files.table import Row, find_table, is_totals

T = TypeVar("T")


@dataclass(frozen=True)
class Rows(Generic[T]):
    """The records in a file and what is wrong with the other rows, each with its line."""

    rows: list[tuple[int, T]] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Form:
    """A kind of file: a pattern for the other headings of each role, and the roles that it cannot do without."""

    synonyms: Mapping[str, str]
    required: tuple[str, ...]
    date_role: str

    def role_of(self, heading: str) -> str | None:
        """Return the role that a heading names."""
        text = words(heading)
        return next((role for role, others in self.synonyms.items() if re.fullmatch(f"{role}|{others}", text)), None)


class FilledForm:
    """A file of one form."""

    def __init__(self, form: Form, path: Path, name: str | None, options: ReadOptions) -> None:
        named = {heading.strip().lower() for heading in options.columns.values()} - {""}

        def score(row: Row, _: Row) -> int:
            points = len({form.role_of(cell) for cell in row} - {None}) + len({cell.lower() for cell in row} & named)
            return points if points >= 2 else 0

        self.table = find_table(
            path,
            name or str(path),
            score,
            sheet=options.sheet,
            limit_bytes=limits.RECORDS_BYTES,
            wanted=",".join(form.synonyms),
        )
        self.columns = self._find_columns(form, options)
        self.rows = list(self.table.rows())
        self._date_column = self.columns[form.date_role]
        stamps = map(split_stamp, dict.fromkeys(row[self._date_column] for _, row in self.rows))
        self._order = options.date_order or find_date_order([stamp[0] for stamp in stamps if stamp], self.table.name)
        self.date = cache(self._date)

    def _find_columns(self, form: Form, options: ReadOptions) -> dict[str, int]:
        table = self.table
        named = table.named_columns(options.columns, list(form.synonyms))
        columns = {role: column for role, column in named.items() if column is not None}
        free = {column: heading for column, heading in enumerate(table.headings) if column not in columns.values()}
        for role in (role for role in form.synonyms if role not in named):
            rivals = [column for column, heading in free.items() if form.role_of(heading) == role]
            rivals = [column for column in rivals if words(free[column]) == role] or rivals
            if len(rivals) > 1:
                headings = listed(free[column] for column in rivals)
                raise BadInput(
                    f"{table.name}: each of {headings} could be the {role}; pick one with --column {role}=NAME"
                )
            if rivals:
                columns[role] = rivals[0]
        if missing := [role for role in form.required if role not in columns]:
            raise BadInput(
                f"{table.name}, line {table.heading_line}: there is no column for {' or '.join(missing)} among "
                f"{listed(table.headings)}; add it, or name it with --column {missing[0]}=NAME"
            )
        return columns

    def records(self, make: Callable[[Row], T]) -> Rows[T]:
        """Make a record of each row, or a problem where `make` raises BadInput."""
        result: Rows[T] = Rows()
        for line, row in self._body():
            try:
                if cause := self.table.overflow(row):
                    raise BadInput(cause)
                result.rows.append((line, make(row)))
            except BadInput as error:
                result.problems.append((line, str(error)))
        return result

    def _body(self) -> Iterator[tuple[int, Row]]:
        for line, row in self.rows:
            if split_stamp(row[self._date_column]) or not (self._is_totals(row) or self.table.repeats_headings(row)):
                yield line, row

    def _is_totals(self, row: Row) -> bool:
        """A customer may well be called "Total Garage", so the word must stand first in a row without a date."""
        first, date = next(cell for cell in row if cell.strip()), row[self._date_column]
        return is_totals([first]) and (first == date or not date.strip())

    def text(self, row: Row, role: str) -> str:
        """Return a cell on one line, or nothing if the file has no such column."""
        text = row[self.columns[role]].strip() if role in self.columns else ""
        return text if text.isprintable() else one_line(text, role)

    def identifier(self, row: Row, role: str, *, required: bool = True) -> str:
        """Return a number or a reference."""
        text = parse_identifier(row[self.columns[role]], role) if role in self.columns else ""
        if required and not text:
            raise BadInput(f"the {role} is blank")
        return text

    def _date(self, text: str) -> dt.date:
        stamp = split_stamp(text)
        if stamp is None:
            raise BadInput(f"{quoted(text.strip())} is not a date" if text.strip() else "the date is blank")
        day, clock = stamp
        return parse_date(day, self._order) + dt.timedelta(clock.seconds // SECONDS_A_DAY if clock else 0)


def one_line(text: str, what: str) -> str:
    """Join the lines of a cell, such as an address, and refuse any other control character."""
    text = ", ".join(" ".join(line.split()).rstrip(",") for line in text.splitlines() if line.strip())
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise BadInput(f"the {what} {quoted(text)} holds a control character")
    return text
