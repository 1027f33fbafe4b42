"""`gridbill verify`, `rebuild`, `backup` and `restore`."""

import shutil
from pathlib import Path

from gridbill.cli.output import plain, print_json, progress
from gridbill.cli.parsing import Json, new_app
from gridbill.cli.store_access import existing_store, run_async, waiting_notice, with_office
from gridbill.errors import GridbillError
from gridbill.office import backups, opening, verifying
from gridbill.office.office import Office
from gridbill.runtime.connection import connected
from gridbill.runtime.settings import Settings

app = new_app()


@app.command
def verify(*, as_json: Json = False) -> None:
    """Replay the facts, and reproduce every document and receipt as of when it was issued."""
    existing_store()
    with progress("Verifying") as advance:
        verdict = with_office(lambda office: verifying.verify(office, progress=advance))
    if as_json:
        print_json(verdict)
    else:
        print(
            *map(plain, verdict.differences or [f"All {verdict.checked:,} documents follow from the facts."]), sep="\n"
        )
    if verdict.differences:
        raise GridbillError(f"{len(verdict.differences):,} of {verdict.checked:,} documents differ")


@app.command
def rebuild(*, as_json: Json = False) -> None:
    """Remake the projections from the log. Where no services are running, all of their state is remade too."""

    async def forget(settings: Settings) -> None:
        async with opening.reach(settings, waiting=waiting_notice) as (_, folder):
            if folder and (folder / opening.STATE_FOLDER).exists():
                shutil.rmtree(folder / opening.STATE_FOLDER)

    async def remake(office: Office) -> None:
        await office.ask("reporting", 0, "rebuild", None, object)

    with progress("Rebuilding"):
        run_async(forget(existing_store()))
        with_office(remake)
    print_json({"rebuilt": True}) if as_json else print("Rebuilt from the log.")


@app.command
def backup(file: Path, *, as_json: Json = False) -> None:
    """Save the log, which is the whole store, to one file. Billing can go on meanwhile."""
    existing_store()
    with progress("Saving"):
        head = with_office(lambda office: backups.backup(office, file))
    _report(head, f"Saved {head.messages:,} messages to {file}.", as_json)


@app.command
def restore(file: Path, *, as_json: Json = False) -> None:
    """Load a backup into an empty store. If it is interrupted, run it again."""

    async def load(settings: Settings) -> backups.Head:
        async with (
            opening.reach(settings, waiting=waiting_notice) as (reached, _),
            connected(reached, "office") as client,
        ):
            return await backups.restore(client, reached, file)

    with progress("Restoring"):
        backups.check_backup(file)
        head = run_async(load(Settings.from_environment()))
    _report(head, f"Restored {head.messages:,} messages from {file}.", as_json)


def _report(head: backups.Head, words: str, as_json: bool) -> None:
    print_json({"messages": head.messages, "partitions": head.partitions}) if as_json else print(plain(words))
