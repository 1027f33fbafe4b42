"""Importing a file of any of the four kinds."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import msgspec

from gridbill.errors import BadInput
from gridbill.files.digest import file_digest
from gridbill.files.forms import Rows
from gridbill.files.options import NO_OPTIONS, ReadOptions
from gridbill.files.reads import read_meter_file
from gridbill.files.records import read_accounts, read_events, read_payments
from gridbill.office.clock import today
from gridbill.office.importing import Imported, import_facts, record_reads
from gridbill.office.office import Office
from gridbill.office.running import Progress
from gridbill.office.streaming import await_gathered, hold_far_future

FileKind = Literal["accounts", "reads", "payments", "events"]

_READERS: dict[str, Callable[[Path, str, ReadOptions], Rows[Any]]] = {
    "accounts": read_accounts,
    "payments": read_payments,
    "events": read_events,
}


async def import_file(
    office: Office,
    kind: FileKind,
    path: Path,
    *,
    name: str | None = None,
    options: ReadOptions = NO_OPTIONS,
    progress: Progress = lambda done, total: None,
) -> Imported:
    """Record all of a file or none of it. Importing it again changes nothing.

    `progress` counts the rows checked or, for reads, two steps: reading the file and recording it.
    """
    name = name or str(path)
    if kind == "reads":
        return await _import_reads(office, path, name, options, progress)
    found = await asyncio.to_thread(_READERS[kind], path, name, options)
    return await import_facts(office, found.rows, name=name, problems=found.problems, progress=progress)


async def _import_reads(office: Office, path: Path, name: str, options: ReadOptions, progress: Progress) -> Imported:
    progress(0, 2)
    file, digest = await asyncio.gather(
        asyncio.to_thread(read_meter_file, path, options, today=today(), name=name),
        asyncio.to_thread(file_digest, path),
    )
    if "" in file.meters:
        raise BadInput(f"{name} names no meter; give its number with --meter")
    progress(1, 2)
    # The file is known again by its bytes, so that an old one sent again undoes no correction made since.
    once = f"reads {digest} {msgspec.json.encode(options).decode()}"
    await await_gathered(office)  # so that the file is later in the log than any message acknowledged before it
    if not await office.has_recorded(f"{once} 0"):
        await hold_far_future(office, name, file.far_future, file.far_future_readings)
    news = await record_reads(office, file.series, file.readings, once=once)
    return Imported(name, file.count if news else 0, 0 if news else file.count, file.understood, file.warnings)
