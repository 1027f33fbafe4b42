"""`gridbill fees`: one-off charges and deposits."""

import textwrap
from collections.abc import Iterator
from typing import Annotated

from cyclopts import App, Parameter

from gridbill.cli.output import plain, print_json, print_table
from gridbill.cli.parsing import Date, Json, Sets, new_app, pairs
from gridbill.cli.sheets import print_terms
from gridbill.cli.shelves import Books, shelf_with
from gridbill.money import rand
from gridbill.tariffs.catalogue import FeeCase, FeeEntry, list_fees, quote_fee

app = new_app()
fees = App(name="fees", help="List and quote one-off charges and deposits.")
app.command(fees)

On = Annotated[Date | None, Parameter(help="Use the book and VAT of this day, not of the latest book's first day.")]

_VAT = {"excluded": "", "included": "VAT included", "none": "no VAT"}


@fees.command(name="list")
def list_(
    utility: Annotated[str, Parameter(help="Such as ethekwini.")],
    /,
    *,
    on: On = None,
    book: Books = (),
    json: Json = False,
) -> None:
    """List a utility's fees, penalties and deposits. VAT is added unless a fee says otherwise."""
    entries = list_fees(shelf_with(book), utility.lower(), on)
    if json:
        print_json(entries)
        return
    for entry in entries:
        print(*map(plain, _lines(entry)), "", sep="\n")
    if not entries:
        print(f"This {utility} book lists no fees.")
    print_terms({name: term for entry in entries for name, term in sorted(entry.inputs.items())})


@fees.command
def quote(
    fee: Annotated[str, Parameter(name="ID", help="As `fees list` gives it: utility/code.")],
    /,
    *,
    settings: Sets = (),
    on: On = None,
    book: Books = (),
    json: Json = False,
) -> None:
    """Work out a fee or a deposit. Give its inputs with --set, such as quantity=3 or cost=4500."""
    quoted = quote_fee(shelf_with(book), fee.lower(), pairs(settings), on)
    if json:
        print_json(quoted)
        return
    print(plain(f"{quoted.name} ({quoted.source})"), plain(quoted.working), "", sep="\n")
    rows = [(quoted.kind.capitalize(), rand(quoted.amount)), (f"VAT at {quoted.vat_rate:.0%}", rand(quoted.vat))]
    print_table((plain(quoted.id), "Amount"), rows, right={"Amount"}, foot=("Total", rand(quoted.total)))


def _lines(entry: FeeEntry) -> Iterator[str]:
    yield f"{entry.id}: {entry.name} ({'; '.join(filter(None, (entry.source, _VAT[entry.vat])))})"
    formulas = [case.amount for case in entry.prices if not case.missing]
    shared = formulas[0] if len(formulas) > 1 and len(set(formulas)) == 1 and formulas[0] != "price" else None
    if shared:
        yield from textwrap.wrap(
            f"{' '.join(shared.split())}, with:",
            116,
            initial_indent="    ",
            subsequent_indent="      ",
            break_on_hyphens=False,
        )
    for case in entry.prices:
        other = ", otherwise" if len(entry.prices) > 1 else ""
        yield f"    {_price(case, formula_shown=bool(shared))}{f', if {case.when}' if case.when else other}"
    yield from (f"    Note: {note}" for note in entry.notes)


def _price(case: FeeCase, *, formula_shown: bool) -> str:
    if case.missing:
        return f"not published: {case.missing}"
    if case.amount in (None, "price"):
        return case.price or ""
    figures = ({"price": case.price} if case.price else {}) | case.figures
    named = ", ".join(f"{name} {text}" for name, text in figures.items())
    formula = " ".join(str(case.amount).split())
    return (named if formula_shown else f"{formula} with {named}") if named else formula
