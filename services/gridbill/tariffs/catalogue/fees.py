"""The fees and deposits on a shelf, listed and quoted."""

import datetime as dt
from collections.abc import Mapping
from typing import Literal

from msgspec import Struct

from gridbill.errors import BadInput, NotFound
from gridbill.tariffs import fees
from gridbill.tariffs.catalogue.editions import Edition, edition_of, with_defaults
from gridbill.tariffs.model import Book, Fee, Term
from gridbill.tariffs.shelf import Shelf, suggest
from gridbill.tariffs.terms import defaults, normalise
from gridbill_contracts.facts import BookPublished


class FeeCase(Struct, frozen=True):
    """One price of a fee: `price` as printed, or an `amount` formula over it and the `figures`."""

    source: str
    when: str | None
    price: str | None
    amount: str | None
    figures: dict[str, str]
    missing: str | None


class FeeEntry(Struct, frozen=True):
    """One fee or deposit, with the inputs that its quote can depend on."""

    id: str
    name: str
    kind: Literal["fee", "penalty", "deposit"]
    source: str
    vat: Literal["excluded", "included", "none"]
    complete: bool
    prices: tuple[FeeCase, ...]
    inputs: dict[str, Term]
    notes: tuple[str, ...]
    book: Edition


def list_fees(shelf: Shelf, utility: str, on: dt.date | None = None) -> list[FeeEntry]:
    """Return the fees and deposits of the book in force on a day, or else of the latest."""
    published = _published(shelf, utility, on)
    book = shelf.library.book(published.digest)
    return [_fee_entry(book, code, fee, edition_of(shelf, published)) for code, fee in book.fees.items()]


def quote_fee(shelf: Shelf, fee: str, inputs: Mapping[str, str], on: dt.date | None = None) -> fees.Quote:
    """Price a fee by its id. Without a day, it is priced as on the first day of the latest book."""
    utility, slash, code = fee.partition("/")
    if not slash:
        ids = [entry.id for name in shelf.utilities for entry in list_fees(shelf, name)]
        raise NotFound(f"a fee's id is utility/code, unlike {fee!r}; {suggest(fee, ids)}")
    book = shelf.library.book(_published(shelf, utility, on).digest)
    fees.fee_of(book, code)
    given = {name: normalise(name, text, fees.known_inputs(book)) for name, text in inputs.items()}
    if "quantity" in given and "quantity" not in fees.inputs_of(book, code):
        raise BadInput(f"{fee} takes no quantity; its inputs are {', '.join(fees.inputs_of(book, code)) or 'none'}")
    return fees.quote(book, code, given, on or book.start)


def _published(shelf: Shelf, utility: str, on: dt.date | None) -> BookPublished:
    return shelf.published_on(utility, on) if on else shelf.nearest(utility)


def _all_of(whens: list[str]) -> str | None:
    return " and ".join(f"({when})" if len(whens) > 1 and " or " in when else when for when in whens) or None


def _fee_entry(book: Book, code: str, fee: Fee, edition: Edition) -> FeeEntry:
    cases = tuple(
        FeeCase(
            source=row.source or fee.source,
            when=_all_of(list(dict.fromkeys(when for when in (fee.when, row.when) if when))),
            price=row.price or fee.price,
            amount=row.amount or fee.amount,
            figures=fee.figures | row.figures,
            missing=row.missing or fee.missing,
        )
        for row in fee.prices or (fee,)
    )
    inputs = fees.inputs_of(book, code)
    return FeeEntry(
        id=f"{book.utility}/{code}",
        name=fee.name,
        kind=fee.kind,
        source=fee.source,
        vat="none" if fee.kind == "deposit" else fee.vat,
        complete=not any(case.missing for case in cases),
        prices=cases,
        inputs=with_defaults(inputs, defaults(inputs)),
        notes=tuple(dict.fromkeys(row.note for row in (fee, *fee.prices) if row.note)),
        book=edition,
    )
