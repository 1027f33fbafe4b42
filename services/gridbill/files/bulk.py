"""Splitting a large table a block at a time, so that memory stays bounded and lines stay known."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from gridbill.files.cells import ABSENT, TICK_PLACES, Cells, split_cells
from gridbill.files.limits import MIB
from gridbill.files.options import DecimalMark
from gridbill.files.splitting import PADDING, Block, Spans
from gridbill.files.table import Row, Table

BLOCK_BYTES = 16 * MIB
_WORKERS = 2

Pieces = list[tuple[int, bytes]]


@dataclass(frozen=True)
class Wanted:
    """The columns to split off: some as text, and some as figures in a unit of ten to the given power."""

    texts: Collection[int]
    powers: Mapping[int, int]
    mark: DecimalMark | None


def read_cells(table: Table, wanted: Wanted) -> Iterator[Cells]:
    """Yield a table's rows in order. Irregular blocks go to the plain splitter, which copes or names the line."""
    for pieces, splitting in _split_ahead(table, wanted):
        if cells := splitting.result():
            yield cells
        else:
            yield from (split_cells(table, *piece, {*wanted.texts, *wanted.powers}) for piece in pieces)


def _blocks(table: Table) -> Iterator[Pieces]:
    pieces: Pieces = []
    size = 0
    for piece in table.pieces():
        pieces.append(piece)
        if (size := size + len(piece[1])) >= BLOCK_BYTES:
            yield pieces
            pieces, size = [], 0
    if pieces:
        yield pieces


def _split_ahead(table: Table, wanted: Wanted) -> Iterator[tuple[Pieces, Future[Cells | None]]]:
    with ThreadPoolExecutor(_WORKERS) as pool:
        waiting: deque[tuple[Pieces, Future[Cells | None]]] = deque()
        for pieces in _blocks(table):
            waiting.append((pieces, pool.submit(_split_block, table, pieces, wanted)))
            if len(waiting) > _WORKERS:
                yield waiting.popleft()
        yield from waiting


def _split_block(table: Table, pieces: Pieces, wanted: Wanted) -> Cells | None:
    *most, last = (piece for _, piece in pieces)
    data = b"".join([*most, last.rstrip(b"\n"), b"\n", PADDING])
    if not (block := Block.of(data, separator=table.separator, columns=len(table.headings))):
        return None
    first_line, coded, ticks = pieces[0][0], {}, {}
    for column in (*wanted.texts, *wanted.powers):
        spans = block.spans(column)
        if column in wanted.powers:
            ticks[column] = block.figures(spans, mark=wanted.mark or ".", places=wanted.powers[column] + TICK_PLACES)
            spans = Spans(spans.starts, spans.lengths * (ticks[column] == ABSENT))
        if not (texts := block.texts(spans)):
            return None
        coded[column] = texts

    def row(index: int) -> Row:
        return next(table.split(first_line + index, block.line(index)), (0, []))[1]

    return Cells(np.arange(first_line, first_line + block.count), coded, row, ticks)
