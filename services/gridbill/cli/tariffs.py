"""`gridbill tariffs`: the catalogue, and writing books."""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from gridbill.cli.output import print_json, print_table, say
from gridbill.cli.parsing import Date, Json, new_app
from gridbill.cli.publishing import publish
from gridbill.cli.sheets import print_sheet
from gridbill.cli.shelves import Books, shelf_with
from gridbill.errors import BadInput
from gridbill.files.text import read_text
from gridbill.tariffs.catalogue import list_tariffs, show_tariff
from gridbill.tariffs.checking import check_book
from gridbill.tariffs.escalating import next_book, parse_percent

app = new_app()
tariffs = App(name="tariffs", help="List, show, check, escalate and publish tariffs.")
app.command(tariffs)
tariffs.command(publish)


@tariffs.command(name="list")
def list_(
    utility: Annotated[str | None, Parameter(help="Only this utility's tariffs.")] = None,
    *,
    on: Annotated[Date | None, Parameter(help="Only the tariffs in force on this day.")] = None,
    book: Books = (),
    json: Json = False,
) -> None:
    """List the tariffs of every book."""
    entries = list_tariffs(shelf_with(book), utility and utility.lower(), on)
    if json:
        print_json(entries)
        return
    rows = [
        (
            entry.id,
            entry.status if entry.complete else "incomplete",
            "prepaid" if entry.prepaid else "",
            ", ".join(str(edition.start) for edition in entry.books),
            entry.name,
        )
        for entry in entries
    ]
    print_table(("Tariff", "Status", "Metering", "Books from", "Name"), rows)


@tariffs.command
def show(
    tariff: Annotated[str, Parameter(name="ID", help="Such as ethekwini/itou.")],
    /,
    *,
    on: Annotated[Date | None, Parameter(help="Use the book in force on this day, not the latest.")] = None,
    book: Books = (),
    json: Json = False,
) -> None:
    """Show a tariff's rates, clock, conditions, terms and notes."""
    sheet = show_tariff(shelf_with(book), tariff.lower(), on)
    if json:
        print_json(sheet)
    else:
        print_sheet(sheet)


@tariffs.command
def check(file: Annotated[Path, Parameter(help="A book in TOML.")], /, *, json: Json = False) -> None:
    """Name the line of every mistake in a tariff book."""
    problems = check_book(read_text(file), str(file))
    if json:
        print_json(problems)
    if problems:
        raise BadInput("\n".join(map(str, problems)))
    if not json:
        print("No mistakes found.")


@tariffs.command
def escalate(
    utility: Annotated[str, Parameter(help="Such as msunduzi.")],
    /,
    *,
    by: Annotated[str, Parameter(help="The rise in percent, such as 6.84.", allow_leading_hyphen=True)],
    start: Annotated[Date, Parameter(name="--from", help="The new book's first day. It runs for a year.")],
    book: Books = (),
    json: Json = False,
) -> None:
    """Print a new book: the one in force on --from, or else the latest, with every price raised."""
    text = next_book(shelf_with(book), utility.lower(), percent=parse_percent(by), start=start)
    if json:
        print_json({"utility": utility, "start": start, "text": text})
    else:
        sys.stdout.buffer.write(text.encode())
    say("Percentages, block limits, hours and notes are unchanged. Compare them with the new publication.")
