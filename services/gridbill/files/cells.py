"""A block of a table as columns, in which each different text is parsed only once."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridbill.columns import Column
from gridbill.files.notes import bad_line
from gridbill.files.table import Row, Table

TICK_PLACES = 5
TICKS = 10**TICK_PLACES
"""Figures are cut to this fraction of a Wh or W until the interval is known. Cutting never changes how they round."""

ABSENT = np.iinfo(np.int64).min


class Coded(NamedTuple):
    """A column whose row `i` holds `texts[codes[i]]`."""

    codes: NDArray[np.intp]
    texts: list[str]

    def spread(self, values: Sequence[int]) -> Column:
        """Give each row the value that belongs to its text."""
        return np.array(values, np.int64)[self.codes]


@dataclass(frozen=True)
class Cells:
    """Some columns of consecutive rows.

    `ticks` holds figures that are parsed already. Where such a figure is not ABSENT, the row's text is blank.
    """

    lines: Column
    coded: dict[int, Coded]
    row: Callable[[int], Row]
    ticks: dict[int, Column] = field(default_factory=dict)


def split_cells(table: Table, first_line: int, piece: bytes, columns: Collection[int]) -> Cells:
    """Split a piece of any shape. This is the reference for the faster reader of large, regular blocks."""
    numbered = list(table.split(first_line, piece))
    rows = [row for _, row in numbered]
    if max(map(len, rows), default=0) > len(table.headings):
        for line, row in numbered:
            if cause := table.overflow(row):
                raise bad_line(table.name, line, cause)
    lines = np.array([line for line, _ in numbered], np.int64)
    return Cells(lines, {column: _coded([row[column] for row in rows]) for column in columns}, rows.__getitem__)


def _coded(cells: list[str]) -> Coded:
    codes = {text: code for code, text in enumerate(dict.fromkeys(cells))}
    return Coded(np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells)), list(codes))
