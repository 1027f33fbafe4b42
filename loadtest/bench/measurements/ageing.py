"""The 24th month's `gridbill run` against the first.

Each month brings reads, payments and a run. Most customers pay on time, some pay late, and a few leave an invoice
unpaid. Timed: the whole command, on a copy of the store as it stood just before each of the two runs.
"""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np

from gridbill.office import running
from gridbill.office.office import Office
from loadtest.bench.commands import Finished
from loadtest.bench.figures import Figure, compared, times
from loadtest.bench.loads import SEED
from loadtest.bench.stores import check_run, import_files, work_on
from loadtest.bench.sums import household_totals
from loadtest.bench.town import Town, account, write_files
from loadtest.bench.workbench import Bench

HOUSEHOLDS = 5000
MONTHS = 24
# The days from an invoice to its payment, and how often each happens. An invoice is due after 21.
_DAYS_TO_PAY = {5: 0.3, 18: 0.55, 26: 0.1, 55: 0.04, 9999: 0.01}


def measure(bench: Bench) -> Iterator[Figure]:
    town = Town(households=bench.sized(HOUSEHOLDS, least=10), months=MONTHS, start=dt.date(2016, 7, 1))
    young = bench.prepared(f"{town.name}-before-first-run", lambda at: work_on(at, partial(_open, town, at.parent)))
    old = bench.prepared(
        f"{town.name}-before-last-run", lambda at: work_on(at, partial(_age, town, at.parent)), after=young
    )
    firsts, lasts = [], []
    for _ in range(bench.repeats):
        firsts.append(_run(bench, young, town, 0))
        lasts.append(_run(bench, old, town, MONTHS - 1))
    yield from compared(
        times(f"month {MONTHS}, {town.households:,} accounts", lasts), times("month 1", firsts), at_most=1.3
    )


def _run(bench: Bench, prepared: Path, town: Town, month: int) -> Finished:
    """The check takes the interest on trust, and works out every other charge."""
    date = town.first_of(month + 1)
    with bench.copy_of(prepared) as store:
        finished = store("run", "--date", date, "--json")
        interest = store.one_row(f"SELECT sum(amount) AS rand FROM lines WHERE kind = 'interest' AND date = '{date}'")
    total = sum(household_totals(town, month), Decimal(interest["rand"] or 0))
    check_run(finished, invoices=town.households, total=total)
    return finished


async def _open(town: Town, files: Path, office: Office) -> None:
    await import_files(office, "accounts", town.write_accounts(files))
    await import_files(office, "reads", town.write_registers(files, (0, 1)))


async def _age(town: Town, files: Path, office: Office) -> None:
    coming: list[tuple[dt.date, str]] = []
    for month in range(MONTHS - 1):
        await running.run(office, town.first_of(month + 1))
        coming += _payments(town, month)
        next_run = town.first_of(month + 2)
        paid = [row for date, row in coming if date < next_run]
        coming = [(date, row) for date, row in coming if date >= next_run]
        await import_files(office, "payments", write_files(files / "payments", "account,date,amount,reference", paid))
        await import_files(office, "reads", town.write_registers(files, [month + 2]))


def _payments(town: Town, month: int) -> Iterator[tuple[dt.date, str]]:
    """Customers round up to the next R10, which in time also pays their interest."""
    random = np.random.default_rng([SEED, month, 4])
    delays = random.choice(list(_DAYS_TO_PAY), town.households, p=list(_DAYS_TO_PAY.values())).tolist()
    for number, (total, days) in enumerate(zip(household_totals(town, month), delays, strict=True)):
        date = town.first_of(month + 1) + dt.timedelta(days)
        yield date, f"{account('H', number)},{date},{(total // 10 + 1) * 10}.00,EFT-{month}-{number}"
