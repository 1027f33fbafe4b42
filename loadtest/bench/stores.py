"""Filling stores with towns, which is never timed, and billing them, which is."""

from collections.abc import Awaitable, Callable, Iterable
from decimal import Decimal
from pathlib import Path

from gridbill.cli.store_access import run_async
from gridbill.office import lookups
from gridbill.office.filing import FileKind, import_file
from gridbill.office.importing import record_reads
from gridbill.office.office import Office
from gridbill.office.opening import open_store
from gridbill.runtime.settings import Settings
from loadtest.bench.commands import Finished, Store
from loadtest.bench.sums import check, town_total
from loadtest.bench.town import Town
from loadtest.bench.workbench import Bench


def work_on(folder: Path, work: Callable[[Office], Awaitable[None]]) -> None:
    """Work on a store in this process, and leave it at rest, with its projections up to date."""

    async def opened() -> None:
        async with open_store(Settings(data=str(folder), patience_seconds=600)) as office:
            await work(office)
            await office.settle()
            await lookups.counts(office)

    run_async(opened())


async def import_files(office: Office, kind: FileKind, paths: Iterable[Path]) -> None:
    for path in paths:
        await import_file(office, kind, path)


def unbilled(bench: Bench, town: Town, *, without_last: int = 0) -> Path:
    """Return a store that has a town's accounts and reads, but for the last half hours where that is asked."""

    async def fill(office: Office) -> None:
        with bench.scratch() as files:
            await import_files(office, "accounts", town.write_accounts(files))
            await import_files(office, "reads", town.write_registers(files, range(town.months + 1)))
        await record_reads(office, list(town.series(without_last=without_last)))

    stage = f"{without_last}-reads-short" if without_last else "unbilled"
    return bench.prepared(f"{town.name}-{stage}", lambda folder: work_on(folder, fill))


def billed(bench: Bench, town: Town) -> Path:
    """Return a store in which one run has billed all of a town's months."""
    return bench.prepared(f"{town.name}-billed", lambda folder: run(Store(folder), town), after=unbilled(bench, town))


def run(store: Store, town: Town) -> Finished:
    """Bill all of a town's months with `gridbill run`, and check the invoices."""
    finished = store("run", "--date", town.end, "--json")
    check_run(finished, invoices=(town.households + town.businesses) * town.months, total=town_total(town))
    return finished


def run_on_copy(bench: Bench, town: Town) -> Finished:
    with bench.copy_of(unbilled(bench, town)) as store:
        return run(store, town)


def check_run(finished: Finished, *, invoices: int, total: Decimal) -> None:
    outcome = finished.json
    expected = {"invoices": invoices, "held": 0, "estimated": 0, "total": f"{total:.2f}"}
    check("the run", {name: outcome[name] for name in expected}, expected)
