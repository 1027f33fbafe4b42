"""`gridbill compare`."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from gridbill.cli.bill import From, RatesOn, To, read_and_tell
from gridbill.cli.output import print_json, progress
from gridbill.cli.parsing import Json, Sets, new_app, pairs
from gridbill.cli.ranking import print_comparison
from gridbill.cli.reading_options import NO_READING_OPTIONS, ReadingOptions
from gridbill.cli.shelves import Books, shelf_with
from gridbill.errors import BadInput
from gridbill.files.notes import listed
from gridbill.office.comparing import POWER_FACTOR, compare_tariffs
from gridbill.office.standalone import spans_of
from gridbill.tariffs.shelf import NoBook
from gridbill_contracts.facts import MeterLink

app = new_app()


@app.command
def compare(
    file: Path,
    *,
    utility: Annotated[str, Parameter(help="Whose tariffs to rank, such as ethekwini.")],
    terms: Sets = (),
    start: From = None,
    end: To = None,
    rates_on: RatesOn = None,
    tariff: Annotated[str | None, Parameter(help="The supply's present tariff, ranked even if it is closed.")] = None,
    power_factor: Annotated[str, Parameter(help="The power factor to cost a correction to.")] = str(POWER_FACTOR),
    books: Books = (),
    as_json: Json = False,
    reading: ReadingOptions = NO_READING_OPTIONS,
) -> None:
    """Rank the tariffs that a supply qualifies for by their cost on its own reads, and find its cheapest NMD."""
    if not re.fullmatch(r"\d(?:[.,]\d{1,6})?", power_factor):
        raise BadInput(f"--power-factor is {power_factor!r}, but must be a number such as 0.96")
    shelf, utility = shelf_with(books, from_store=False), utility.lower()
    latest = shelf.nearest(utility)
    reads = read_and_tell(file, reading)
    spans = spans_of(reads, start, end)
    if len(spans) > 1:
        raise BadInput(f"{file} has {len(spans)} meters; choose one of {listed(sorted(spans))} with --meter")
    [(meter, (start, end))] = spans.items()
    try:
        with progress("Comparing"):
            comparison = compare_tariffs(
                shelf,
                utility,
                reads,
                terms=pairs(terms),
                start=start,
                end=end,
                rates_on=rates_on,
                meters=[MeterLink(meter, start)],
                current=tariff and tariff.lower(),
                power_factor=Decimal(power_factor.replace(",", ".")),
            )
    except NoBook as error:
        raise BadInput(f"{error}. Name a day that a book covers, as in --rates-on {latest.start}") from None
    if as_json:
        print_json(comparison)
    else:
        print_comparison(comparison)
