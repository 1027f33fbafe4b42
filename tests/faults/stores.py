"""A generated town's store as it stands before each command, and ways to look inside one."""

import datetime as dt
import shutil
from collections import Counter

from gridbill.office import lookups, verifying
from gridbill.office.opening import connect, open_store, reach
from gridbill.runtime.batching import contents
from gridbill.runtime.settings import Settings
from gridbill.tariffs.shelf import Library

HOUSEHOLDS = range(1, 201)
DATE = dt.date(2025, 8, 2)
COMMANDS = {
    "accounts": ("import", "accounts", "accounts.csv"),
    "reads": ("import", "reads", "reads.csv"),
    "run": ("run", "--date", DATE),
    "corrections": ("import", "reads", "corrections.csv"),
    "rebill": ("rebill", "--date", DATE, "--commit"),
}


def write_files(folder):
    # Reads of meters without an account are kept too, and make the import a batch of several messages.
    files = {
        "accounts": ["account,tariff,meter,start", *(f"H{n},ethekwini/scale-4,M{n},2025-07-01" for n in HOUSEHOLDS)],
        "reads": [
            "meter,date,reading",
            *(f"M{n},2025-0{m}-01,{m * (200 + n)}" for n in range(1, 2601) for m in (7, 8)),
        ],
        "corrections": ["meter,date,reading", *(f"M{n},2025-08-01,{8 * (200 + n) + 30}" for n in HOUSEHOLDS)],
    }
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")


def settings_of(folder):
    return Settings(data=str(folder / "store"), partitions=2, patience_seconds=120)


def copy_store(source, target):
    shutil.copytree(source, target, dirs_exist_ok=True)


async def counted(office):
    """How many events of each kind each writer has put in the log."""
    counts = Counter()
    async for record in office.log.replay("gridbill.>"):
        writer = record.subject.split(".")[2 if record.subject.startswith("gridbill.log.") else 1]
        counts.update({f"{writer} {kind}": count for kind, count in contents(record.headers).items()})
    return counts


async def counted_as_left(folder):
    """Count with the server alone, since the services would finish what was interrupted."""
    async with reach(settings_of(folder)) as (reached, _), connect(reached, Library()) as office:
        return await counted(office)


async def outcome_of(office):
    """What must not depend on faults. A repeated run is in the log twice, but issues nothing."""
    counts = await counted(office)
    accounts = await lookups.whole(lookups.accounts, office)
    once = [counts[name] for name in ("accounts AccountChanged", "reads ReadsRecorded", "invoicing InvoiceIssued")]
    return once, accounts, await lookups.whole(lookups.documents, office)


async def verified_outcome(folder):
    async with open_store(settings_of(folder)) as office:
        assert not (await verifying.verify(office)).differences
        return await outcome_of(office)
