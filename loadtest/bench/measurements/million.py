"""A month for a million register accounts, from an empty store. It is measured once.

Timed: each whole command. The accounts and the reads come in files of 100,000 rows.
"""

from collections.abc import Iterator

from loadtest.bench.commands import MIB, Store
from loadtest.bench.figures import Figure, memory, rates, times
from loadtest.bench.stores import run
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench

HOUSEHOLDS = 1_000_000


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(households=bench.sized(HOUSEHOLDS))
    with bench.scratch() as folder:
        store = Store(folder / "store")
        for kind, files in (("accounts", town.write_accounts(folder)), ("reads", town.write_registers(folder, (0, 1)))):
            imported = store("import", kind, *files)
            yield times(f"gridbill import {kind}", [imported])
            yield from memory([imported])
        finished = run(store, town)
        yield times(f"gridbill run, {town.households:,} accounts", [finished])
        yield rates("gridbill", [finished], town.households, "invoices")
        yield from memory([finished])
        sizes = store.bytes_by_part()
    yield Figure("the store", [sum(sizes.values()) / MIB], "MiB")
    for part, size in sizes.items():
        yield Figure(f"  {part}", [size / MIB], "MiB")
