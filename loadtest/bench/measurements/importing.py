"""`gridbill import reads` of one large CSV file, against DuckDB's `read_csv`.

Timed for gridbill: the whole command, on a copy of a store that holds the accounts.
Timed for DuckDB: `CREATE TABLE AS FROM read_csv` in memory and on every core, in a process that has already started.
Afterwards a run bills the first import, to check that the reads are the file's.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import duckdb

from loadtest.bench.figures import Figure, compared, memory, rates, times
from loadtest.bench.stores import import_files, run, work_on
from loadtest.bench.sums import check
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench, sync

BUSINESSES = 1713  # a year of each makes 30 million rows


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(businesses=bench.sized(BUSINESSES), months=12)
    rows, file = town.businesses * town.half_hours, bench.prepared(f"{town.name}.csv", town.write_half_hours)
    sync(file)

    def open_accounts(folder: Path) -> None:
        work_on(folder, lambda office: import_files(office, "accounts", town.write_accounts(folder.parent)))

    imports, baseline = [], []
    for repeat in range(bench.repeats):
        baseline.append(rows / _read_csv_seconds(file, rows))
        with bench.copy_of(bench.prepared(f"{town.name}-unread", open_accounts)) as store:
            imports.append(store("import", "reads", file, "--json"))
            check("reads recorded", imports[-1].json[0]["recorded"], rows)
            if repeat == 0:
                run(store, town)
    yield times(f"gridbill import reads, {rows:,} rows", imports)
    yield from compared(rates("gridbill", imports, rows, "rows"), Figure("DuckDB", baseline, "rows/s"), at_least=0.25)
    yield from memory(imports)


def _read_csv_seconds(file: Path, rows: int) -> float:
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        began = time.perf_counter()
        database.execute("CREATE TABLE reads AS FROM read_csv(?)", [str(file)])
        seconds = time.perf_counter() - began
        check("rows in DuckDB", database.sql("SELECT count(*) FROM reads").fetchall(), [(rows,)])
    return seconds
