"""`gridbill tariffs`: the catalogue, and writing books."""

from pathlib import Path

from cyclopts import App

from gridbill.cli.output import print_json
from gridbill.cli.parsing import Json, new_app
from gridbill.errors import BadInput
from gridbill.tariffs.checking import check_book

app = new_app()
tariffs = App(name="tariffs", help="List, show, check, escalate and publish tariffs.")
app.command(tariffs)


@tariffs.command
def check(file: Path, /, *, json: Json = False) -> None:
    """Name the line of every mistake in a tariff book."""
    problems = check_book(file.read_text(encoding="utf-8-sig"), str(file))
    if json:
        print_json(problems)
    if problems:
        raise BadInput("\n".join(map(str, problems)))
    if not json:
        print(f"{file} has no mistakes.")
