"""Splitting a large table with DuckDB, a block at a time, so that memory stays bounded and lines stay known."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gridbill.columns import Column
from gridbill.files.cells import ABSENT, TICK_PLACES, Cells, Coded, split_cells
from gridbill.files.limits import MIB
from gridbill.files.options import DecimalMark
from gridbill.files.table import Row, Table

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

BLOCK_BYTES = 24 * MIB
WORTH_DUCKDB_BYTES = 4 * MIB
_WORKERS = 2
_EXACT_DIGITS = 15

Block = list[tuple[int, bytes]]


@dataclass(frozen=True)
class Wanted:
    """The columns to split off: some as text, and some as figures in a unit of ten to the given power."""

    texts: Collection[int]
    powers: Mapping[int, int]
    mark: DecimalMark | None


def read_cells(table: Table, wanted: Wanted) -> Iterator[Cells]:
    """Yield a table's rows in order. Small and irregular blocks go to the plain splitter."""
    for block, cells in _split_ahead(table, wanted):
        if cells:
            yield cells
        else:
            yield from (split_cells(table, *piece, {*wanted.texts, *wanted.powers}) for piece in block)


def _blocks(table: Table) -> Iterator[Block]:
    block: Block = []
    for piece in table.pieces():
        block.append(piece)
        if _size(block) >= BLOCK_BYTES:
            yield block
            block = []
    if block:
        yield block


def _size(block: Block) -> int:
    return sum(len(piece) for _, piece in block)


def _split_ahead(table: Table, wanted: Wanted) -> Iterator[tuple[Block, Cells | None]]:
    blocks = _blocks(table)
    first = next(blocks, [])
    if _size(first) < WORTH_DUCKDB_BYTES:
        yield from ((block, None) for block in chain([first], blocks))
        return
    import duckdb

    with TemporaryDirectory(prefix="gridbill-") as folder:
        config: dict[str, str | bool | int | float | list[str]] = {
            "memory_limit": "400MB",
            "temp_directory": folder,
            "threads": 1,
            "autoinstall_known_extensions": False,
        }
        with duckdb.connect(config=config) as database, ThreadPoolExecutor(_WORKERS) as pool:
            waiting: deque[tuple[Block, Future[Cells | None]]] = deque()
            for number, block in enumerate(chain([first], blocks)):
                path = Path(folder, f"{number}.csv")
                waiting.append((block, pool.submit(_split_block, database.cursor(), path, table, block, wanted)))
                if len(waiting) > _WORKERS:
                    block, future = waiting.popleft()
                    yield block, future.result()
            yield from ((block, future.result()) for block, future in waiting)


def _split_block(cursor: "DuckDBPyConnection", path: Path, table: Table, block: Block, wanted: Wanted) -> Cells | None:
    import duckdb

    first_line, (last_line, last_piece) = block[0][0], block[-1]
    count = last_line - first_line + last_piece.rstrip(b"\n").count(b"\n") + 1
    with path.open("wb") as copy:
        copy.writelines(piece for _, piece in block)
    try:
        with cursor:
            if _load(cursor, path, table, wanted) != count:
                return None  # Blank lines or cells of several lines would put the line numbers out.
            coded, ticks = _fetch(cursor, wanted, count)
    except duckdb.Error:
        return None  # The plain splitter copes with it, or names the line.
    finally:
        path.unlink()
    if any('"' in "".join(column.texts) for column in coded.values()):
        return None  # The two splitters read stray quotation marks differently.
    lines = cache(lambda: b"".join(piece for _, piece in block).split(b"\n"))

    def row(index: int) -> Row:
        return next(table.split(first_line + index, lines()[index]), (0, []))[1]

    return Cells(np.arange(first_line, first_line + count), coded, row, ticks)


def _load(cursor: "DuckDBPyConnection", path: Path, table: Table, wanted: Wanted) -> int:
    """Only column numbers enter the query, and the file is a copy under a name of ours."""
    kept = [f"coalesce(c{column}, '') AS c{column}" for column in wanted.texts]
    doubles = ["*"]
    for column, power in wanted.powers.items():
        places = power + TICK_PLACES
        doubles.append(f"{_double(f'c{column}', places, wanted.mark)} AS d{column}")
        plain = f"abs(d{column}) < 1e{_EXACT_DIGITS - places}"
        kept.append(f"CASE WHEN {plain} THEN d{column} ELSE 'nan' END AS n{column}")
        kept.append(f"CASE WHEN {plain} THEN '' ELSE coalesce(c{column}, '') END AS c{column}")
    columns = ", ".join(f"c{column}: 'VARCHAR'" for column in range(len(table.headings)))
    [(count,)] = cursor.execute(
        f"""CREATE TEMP TABLE block AS SELECT {", ".join(kept)} FROM (SELECT {", ".join(doubles)} FROM read_csv(
            $path, columns = {{{columns}}}, delim = $separator, quote = '"', escape = '"', new_line = '\\n',
            header = false, auto_detect = false, strict_mode = true, hive_partitioning = false))""",
        {"path": str(path), "separator": table.separator},
    ).fetchall()
    return int(count)


def _double(cell: str, places: int, mark: DecimalMark | None) -> str:
    """Return SQL that gives a plain figure as a double, and NULL for other text, which is then parsed in Python.

    Longer decimals are first cut as text, so that no figure has more than 15 digits.
    """
    text = f"replace(replace({cell}, '.', '?'), ',', '.')" if mark == "," else cell
    cut = f"regexp_extract({text}, '^ *(-?[0-9]{{1,{_EXACT_DIGITS - places}}}[.][0-9]{{{places}}})[0-9]{{0,40}} *$', 1)"
    return f"""TRY_CAST(CASE WHEN contains({cell}, '_') THEN NULL
        WHEN strlen({cell}) <= {_EXACT_DIGITS} THEN {text} ELSE {cut} END AS DOUBLE)"""


def _fetch(cursor: "DuckDBPyConnection", wanted: Wanted, count: int) -> tuple[dict[int, Coded], dict[int, Column]]:
    texts: dict[int, list[str]] = {}
    selected = [f"n{column}" for column in wanted.powers]
    for column in (*wanted.texts, *wanted.powers):
        if column in wanted.powers and not cursor.execute(f"FROM block WHERE c{column} <> '' LIMIT 1").fetchall():
            texts[column] = [""]  # every figure was plain
            continue
        cursor.execute(f"CREATE TEMP TABLE d{column} AS SELECT c{column} t FROM block GROUP BY c{column}")
        texts[column] = cursor.execute(f"FROM d{column}").fetchnumpy()["t"].tolist()
        if len(texts[column]) > 1:
            cursor.execute(f"CREATE TEMP TYPE t{column} AS ENUM (FROM d{column} ORDER BY rowid)")
            selected.append(f"enum_code(c{column}::t{column}) AS c{column}")
    arrays = cursor.execute(f"SELECT {', '.join(selected)} FROM block").fetchnumpy()
    alike = np.zeros(count, np.intp)
    coded = {column: Coded(np.asarray(arrays.get(f"c{column}", alike), np.intp), texts[column]) for column in texts}
    return coded, {column: _ticks(np.asarray(arrays[f"n{column}"]), power) for column, power in wanted.powers.items()}


def _ticks(doubles: NDArray[np.float64], power: int) -> Column:
    """Return exactly the ticks that were written, cut towards zero.

    A double tells apart all numbers of up to 15 digits. So either the nearest tick divides back to the same double, and
    is the figure itself, or the figure is further from any tick than a double's error, and can be cut.
    """
    scale = float(10 ** (power + TICK_PLACES))
    scaled = doubles * scale
    ticks = np.rint(scaled)
    if not (whole := ticks / scale == doubles).all():
        ticks = np.where(whole, ticks, np.where(np.isnan(scaled), float(ABSENT), np.trunc(scaled)))
    return ticks.astype(np.int64)
