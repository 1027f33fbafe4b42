"""`gridbill run` on register accounts, against bare nats-py; its memory; and the cost of ten times the accounts.

Timed for gridbill: the whole command, on a copy of a store that holds the accounts and a month's reads.
Timed for nats-py: publishing one synced message of 1 KB for each invoice, pipelined, up to the last acknowledgement.
"""

import random
from collections.abc import Iterator

from loadtest.bench import publishing
from loadtest.bench.figures import Figure, compared, memory, rates, times
from loadtest.bench.loads import SEED
from loadtest.bench.stores import run_on_copy
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench

HOUSEHOLDS = 100_000
MOST_MIB = 1024


def measure(bench: Bench) -> Iterator[Figure]:
    small = Town(households=bench.sized(HOUSEHOLDS // 10))
    large = Town(households=small.households * 10)
    messages = [("gridbill.invoice", random.Random(SEED).randbytes(1000))] * large.households
    small_runs, large_runs, baseline = [], [], []
    for _ in range(bench.repeats):
        small_runs.append(run_on_copy(bench, small))
        large_runs.append(run_on_copy(bench, large))
        with bench.scratch() as folder:
            baseline.append(publishing.messages_a_second(folder, messages))
    ours = rates(f"gridbill run, {large.households:,} accounts", large_runs, large.households, "invoices")
    yield from compared(ours, Figure("nats-py", baseline, "messages/s"), at_least=0.5)
    yield from memory(large_runs, at_most=MOST_MIB)
    yield from compared(
        times(f"{large.households:,} accounts", large_runs),
        times(f"{small.households:,} accounts", small_runs),
        at_most=12,
    )
