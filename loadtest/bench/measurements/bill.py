"""What a newcomer waits for: `gridbill bill` on a year of half hours, and `gridbill --help`.

Timed: the whole commands.
"""

from collections.abc import Iterator
from decimal import Decimal

from loadtest.bench.commands import Store
from loadtest.bench.figures import Figure, memory, times
from loadtest.bench.sums import business_totals, check
from loadtest.bench.town import BUSINESS_TARIFF, Town
from loadtest.bench.workbench import Bench


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(businesses=1, months=12)
    file, load = bench.prepared(f"{town.name}.csv", town.write_half_hours), town.load(0)
    bills, helps = [], []
    with bench.scratch() as folder:
        gridbill = Store(folder / "none")
        for _ in range(bench.repeats):
            bills.append(
                gridbill("bill", file, "--tariff", BUSINESS_TARIFF, "--set", f"nmd_kva={load.nmd_kva}", "--json")
            )
            totals = [Decimal(invoice["total"]) for invoice in bills[-1].json]
            check("the year's totals", totals, business_totals(load, town.start))
            helps.append(gridbill("--help"))
            check("whether the help names rebill", b"rebill" in helps[-1].output, True)
    yield times(f"gridbill bill, {town.half_hours:,} half hours", bills)
    yield from memory(bills)
    yield times("gridbill --help", helps)
