"""Finding a table among title rows, and reading its rows with their line numbers."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gridbill.errors import BadInput
from gridbill.files import limits
from gridbill.files.notes import bad_line, listed, quoted
from gridbill.files.sources import Source, find_sources

if TYPE_CHECKING:
    from _csv import Reader

Row = list[str]
Score = Callable[[Row, Row], int]
"""Says how much a row looks like the headings, given the row after it. Zero is not at all."""

_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_HEAD_ROWS = 60
_HEAD_CHARACTERS = 100_000
_TOTALS = re.compile(
    r"\W*(grand |sub[ -]?|groot ?|daily |monthly )?(totals?|totaal|totale|sum|som|average|avg|mean|gemiddeld"
    r"|max|maximum|min|minimum|count)(\W*$|:| )",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """The rows under a row of headings, which ends on line `heading_line`."""

    source: Source
    separator: str
    titles: list[Row]
    headings: Row
    heading_line: int

    @property
    def name(self) -> str:
        """What messages call the table."""
        return self.source.name

    def pieces(self) -> Iterator[tuple[int, bytes]]:
        """Yield the body in pieces of whole rows, each with the number of its first line."""
        line, held = 1, b""
        for piece in self.source.pieces():
            if line <= self.heading_line:
                *skipped, piece = piece.split(b"\n", self.heading_line + 1 - line)
                line += len(skipped)
            piece, held = held + piece, b""
            if b'"' in piece and piece.count(b'"') % 2 and len(piece) < limits.LINE_BYTES:
                held = piece  # It may end inside a quoted cell.
            elif piece and line > self.heading_line:
                yield line, piece
                line += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
        if held:
            yield line, held

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Yield each row that is not blank, with its line."""
        for line, piece in self.pieces():
            yield from self.split(line, piece)

    def split(self, first_line: int, piece: bytes) -> Iterator[tuple[int, Row]]:
        """Yield the rows of one piece, none of them narrower than the headings."""
        lines = io.StringIO(piece.decode()).readlines()
        reader = _reader(lines, self.separator)
        done, width = 0, len(self.headings)
        try:
            for row in reader:
                if reader.line_num > done + 1:
                    # Unless it is caught, a stray quotation mark swallows the rows after it.
                    list(_reader(lines[done : reader.line_num], self.separator, strict=True))
                if row and (row[0].strip() or "".join(row).strip()):
                    yield first_line + done, row if len(row) >= width else row + [""] * (width - len(row))
                done = reader.line_num
        except csv.Error:
            cause = "a quotation mark is not closed, or a cell is far too long"
            raise bad_line(self.name, first_line + done, cause) from None

    def overflow(self, row: Row) -> str | None:
        """Describe a row that has more cells than there are headings, as its cells cannot be trusted."""
        if len(row) > len(self.headings) and "".join(row[len(self.headings) :]).strip():
            return (
                f"the row has {len(row)} cells under {len(self.headings)} headings; "
                f"put quotation marks around a cell that holds {self.separator!r}"
            )
        return None

    def repeats_headings(self, row: Row) -> bool:
        """Say whether a row is the headings again, as in files that were joined."""
        return [cell.strip() for cell in row[: len(self.headings)]] == self.headings

    def named_columns(self, names: Mapping[str, str], roles: Sequence[str]) -> dict[str, int | None]:
        """Find the columns that `--column` names. None stands for a role that is to be left out."""
        if unknown := [role for role in names if role not in roles]:
            raise BadInput(f"--column has no role {quoted(unknown[0])} for this file; it has {', '.join(roles)}")
        return {role: self._position(name.strip()) if name.strip() else None for role, name in names.items()}

    def _position(self, name: str) -> int:
        found = [column for column, heading in enumerate(self.headings) if heading.lower() == name.lower()]
        if len(found) == 1:
            return found[0]
        if re.fullmatch(r"[1-9][0-9]{0,3}", name) and int(name) <= len(self.headings):
            return int(name) - 1
        raise BadInput(
            f"{self.name} has {'more than one' if found else 'no'} column {quoted(name)}; "
            f"give --column one of {listed(self.headings)}, or a position counting from 1"
        )


def is_totals(row: Row) -> bool:
    """Say whether a row calls itself a total, an average or the like."""
    return any(_TOTALS.match(cell) for cell in row)


def find_table(path: Path, name: str, score: Score, *, sheet: str | None, limit_bytes: int, wanted: str) -> Table:
    """Return the one table in a file whose headings score. `wanted` describes those headings."""
    sources = find_sources(path, name, limit_bytes=limit_bytes)
    if sheet is not None and any(parts := [source.part for source in sources]):
        sources = [source for source in sources if source.part.lower() == sheet.lower()]
        if not sources:
            raise BadInput(f"{name} holds no {quoted(sheet)}; give --sheet one of {listed(parts)}")
    tables = [table for source in sources if (table := _best_table(source, score, alone=len(sources) == 1))]
    if len(tables) > 1:
        raise BadInput(f"{name} holds several tables; pick one of {listed(t.source.part for t in tables)} with --sheet")
    if not tables:
        raise BadInput(f"{name} has no row of headings such as {wanted}; name its columns with --column ROLE=NAME")
    if len(tables[0].headings) > limits.COLUMNS:
        raise BadInput(f"{name} has more than the limit of {limits.COLUMNS:,} columns")
    return tables[0]


def _best_table(source: Source, score: Score, *, alone: bool) -> Table | None:
    try:
        head = next(source.pieces(), b"").decode()[:_HEAD_CHARACTERS]
    except BadInput:
        if alone:
            raise
        return None  # An archive may hold a logo or a PDF beside its table.
    if alone and not head.strip():
        raise BadInput(f"{source.name} is empty")
    declared = _DECLARED_SEPARATOR.match(head)
    best, best_points = None, 0
    for separator in declared[1].strip('"') if declared else _SEPARATORS:
        rows = list(islice(_head_rows(head, separator), _HEAD_ROWS))
        for index, (line, row) in enumerate(rows):
            following = rows[index + 1][1] if index + 1 < len(rows) else []
            if len(row) > 1 and (points := score(row, following)) > best_points:
                titles = [title for _, title in rows[:index]]
                best, best_points = Table(source, separator, titles, row, line), points
    return best


def _head_rows(head: str, separator: str) -> Iterator[tuple[int, Row]]:
    reader = _reader(io.StringIO(head).readlines(), separator)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells


def _reader(lines: list[str], separator: str, *, strict: bool = False) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)
