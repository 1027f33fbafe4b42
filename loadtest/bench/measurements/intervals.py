"""`gridbill run` on half-hourly accounts through every service, against PySAM in memory.

Timed: the whole command, on a copy of a store that holds the accounts and their reads. One run bills a month, and
another bills a year at once. PySAM is timed as in `rating`.
"""

from collections.abc import Iterator

from loadtest.bench import pysam
from loadtest.bench.figures import Figure, compared, memory, rates, times
from loadtest.bench.stores import run_on_copy
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench

BUSINESSES = 2000


def measure(bench: Bench) -> Iterator[Figure]:
    for months, span in ((1, "a month"), (12, "a year")):
        town, runs, baseline = Town(businesses=bench.sized(BUSINESSES), months=months), [], []
        for _ in range(bench.repeats):
            runs.append(run_on_copy(bench, town))
            baseline.append(pysam.meter_months_a_second())
        yield times(f"gridbill run, {town.businesses:,} accounts, {span}", runs)
        ours = rates("gridbill", runs, town.businesses * months, "meter-months")
        yield from compared(ours, Figure("PySAM", baseline, ours.unit), at_least=0.25)
        yield from memory(runs)
