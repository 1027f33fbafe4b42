"""The jobs that the API and the console both start."""

import asyncio
import contextlib
import datetime as dt
import tempfile
from collections.abc import AsyncIterator, Mapping
from pathlib import Path

import msgspec
from msgspec import Struct

from gridbill.documents.layout import one_line
from gridbill.documents.wording import day
from gridbill.errors import BadInput
from gridbill.files.options import ReadOptions
from gridbill.office import running
from gridbill.office.filing import FileKind, import_file
from gridbill.office.office import Office
from gridbill.web.jobs import Outcome, Progress, Task
from gridbill.web.visits import check_dates

UPLOAD_BYTES = 1 << 30


class RunWanted(Struct, frozen=True, forbid_unknown_fields=True):
    """Without `accounts`, every account."""

    date: dt.date
    accounts: list[str] | None = None


def check_run(wanted: RunWanted) -> None:
    check_dates(wanted.date)
    if wanted.accounts == []:
        raise BadInput("accounts is empty; leave it out for every account")


def run_task(office: Office, wanted: RunWanted) -> Task:
    async def work(progress: Progress) -> Outcome:
        return Outcome(await running.run(office, wanted.date, accounts=wanted.accounts, progress=progress))

    check_run(wanted)
    return Task("run", f"Billing run of {day(wanted.date)}", work)


async def import_task(
    office: Office, kind: FileKind, chunks: AsyncIterator[bytes], *, name: str, options: ReadOptions
) -> Task:
    """Take in the whole file before answering. Its `name` is only ever shown: on disk it has one of our own."""
    name = one_line(name)[:200] or "the file"
    with contextlib.ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gridbill-"))) / "upload"
        with path.open("wb") as file:
            async for chunk in chunks:
                await asyncio.to_thread(file.write, chunk)
        tidy = stack.pop_all().close

    async def work(progress: Progress) -> Outcome:
        return Outcome(await import_file(office, kind, path, name=name, options=options, progress=progress))

    return Task("import", f"Import of {kind} from {name}", work, tidy)


def reading_options(given: Mapping[str, str]) -> ReadOptions:
    """Read the options that `gridbill import` has as flags. `column.ROLE` names a role's column."""
    columns = {name.removeprefix("column."): text for name, text in given.items() if name.startswith("column.")}
    options = {name: text for name, text in given.items() if text and not name.startswith("column.")}
    if unknown := sorted(options.keys() - set(ReadOptions.__struct_fields__)):
        raise BadInput(f"{unknown[0]!r} is not an option for reading a file")
    try:
        return msgspec.convert({"columns": columns, **options}, ReadOptions, strict=False)
    except msgspec.ValidationError as error:
        raise BadInput(f"an option for reading the file is wrong: {error}") from None
