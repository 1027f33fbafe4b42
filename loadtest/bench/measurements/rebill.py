"""`gridbill rebill --commit` a year deep after a new book, against PySAM in memory; and the store's size afterwards.

Timed: the whole command, which publishes a book 5% dearer, issues a note for every invoice and prints them as JSON.
It does not wait for the projections.
PySAM is timed as in `rating`. The size is that of every file in the store's folder, once the command has ended.
"""

from collections.abc import Iterator
from decimal import Decimal

from loadtest.bench import pysam
from loadtest.bench.commands import Store
from loadtest.bench.figures import Figure, compared, memory, rates, times
from loadtest.bench.measurements.intervals import BUSINESSES
from loadtest.bench.stores import billed
from loadtest.bench.sums import check, town_total
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench

RISE_PERCENT = 5


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(businesses=bench.sized(BUSINESSES), months=12)
    escalate = ("tariffs", "escalate", "msunduzi", "--by", RISE_PERCENT, "--from", town.start)
    book = bench.prepared("dearer.toml", lambda path: path.write_bytes(Store(path.parent / "none")(*escalate).output))
    rebills, baseline, sizes = [], [], []
    for _ in range(bench.repeats):
        with bench.copy_of(billed(bench, town)) as store:
            rebills.append(store("rebill", "--date", town.end, "--book", book, "--commit", "--json"))
            totals = [Decimal(note["total"]) for note in rebills[-1].json]
            check("notes", len(totals), town.businesses * 12)
            check("the notes' total", sum(totals), town_total(town, RISE_PERCENT) - town_total(town))
            # Asking also brings the projections up to date, so that their size is their whole size.
            projected = store.one_row("SELECT sum(total) AS total FROM documents")["total"]
            check("the projections' total", Decimal(projected), town_total(town, RISE_PERCENT))
            sizes.append(store.bytes_by_part())
        baseline.append(pysam.meter_months_a_second())
    yield times(f"gridbill rebill --commit, {town.businesses:,} accounts", rebills)
    ours = rates("gridbill", rebills, town.businesses * 12, "meter-months")
    yield from compared(ours, Figure("PySAM", baseline, ours.unit), at_least=0.25)
    yield from memory(rebills)
    reads = town.businesses * town.half_hours
    whole = [sum(size.values()) / reads for size in sizes]
    yield Figure(f"the store, with {reads:,} reads", whole, "bytes a read", at_most=24)
    for part in sizes[0]:
        yield Figure(f"  {part}", [size[part] / reads for size in sizes], "bytes a read")
