"""The tariffs and fees on a shelf, as the command line and the API present them."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gridbill.errors import BadInput, NotFound
from gridbill.tariffs import fees
from gridbill.tariffs.figures import parse_rate
from gridbill.tariffs.formula import formula
from gridbill.tariffs.model import Book, Calendar, Condition, DemandRules, Fee, Move, Term
from gridbill.tariffs.plans import DESCRIPTIONS, Offer, default_quantity, rows_of
from gridbill.tariffs.shelf import NoBook, Shelf, suggest
from gridbill.tariffs.terms import defaults, normalise
from gridbill_contracts.documents import Kind
from gridbill_contracts.facts import BookPublished

STATUSES = {
    "open": "open to new customers",
    "closed": "closed to new customers",
    "inactive": "not yet offered",
    "special": "only by agreement or for one named use",
}


class Edition(Struct, frozen=True):
    """Which book something comes from. `end` is the first day that it no longer covers."""

    publication: str
    start: dt.date
    end: dt.date
    shipped: bool


class TariffEntry(Struct, frozen=True):
    """One tariff, as the latest of the `books` that have it describes it."""

    id: str
    name: str
    complete: bool
    status: str
    prepaid: bool
    missing: tuple[str, ...]
    books: tuple[Edition, ...]


class RateEntry(Struct, frozen=True):
    """One rate as its book prints it, without VAT. `rate` is null where the publication lacks it.

    The charge applies while `when` holds. Of its rates for the same hours and block, the first whose `case` holds wins.
    """

    kind: Kind
    description: str
    source: str
    rate: str | None
    season: str | None
    during: tuple[str, ...]
    above: str | None
    up_to: str | None
    when: str | None
    case: str | None
    quantity: str | None
    of: tuple[Kind, ...]
    allowance: str | None


class TariffSheet(Struct, frozen=True):
    """All that one book says about one tariff. `terms` carry the tariff's own defaults."""

    id: str
    name: str
    source: str
    complete: bool
    status: str
    prepaid: bool
    missing: tuple[str, ...]
    book: Edition
    rates: tuple[RateEntry, ...]
    free_units: str | None
    deemed_kwh: str | None
    seasons: dict[str, tuple[int, ...]]
    calendar: Calendar | None
    demand: DemandRules | None
    conditions: tuple[Condition, ...]
    moves: tuple[Move, ...]
    terms: dict[str, Term]
    notes: tuple[str, ...]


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


def list_tariffs(shelf: Shelf, utility: str | None = None, on: dt.date | None = None) -> list[TariffEntry]:
    """Return the tariffs of one utility or of all, in their books' order. With `on`, only those in force that day."""
    entries = []
    for name in [utility] if utility else shelf.utilities:
        try:
            books = [shelf.published_on(name, on)] if on else _in_force(shelf, name)
        except NoBook:
            if utility:
                raise
            continue
        holders: dict[str, list[BookPublished]] = {}
        for published in reversed(books):
            for code in shelf.library.book(published.digest).tariffs:
                holders.setdefault(f"{name}/{code}", []).insert(0, published)
        for tariff, held in holders.items():
            offer = shelf.library.offer(held[-1].digest, tariff)
            editions = tuple(_edition(shelf, published) for published in held)
            status, missing = offer.tariff.status, tuple(dict.fromkeys(offer.missing))
            entries.append(
                TariffEntry(tariff, offer.tariff.name, not missing, status, offer.is_prepaid({}), missing, editions)
            )
    return entries


def show_tariff(shelf: Shelf, tariff: str, on: dt.date | None = None) -> TariffSheet:
    """Return a tariff as it stands on a day, or else in the latest book that has it."""
    offer = shelf.find(tariff, on)
    offer = shelf.offer_on(tariff, on) if on else offer
    written, rates = offer.tariff, tuple(_rates(offer))
    row_notes = [one.note for charge in written.charges for one in (charge, *charge.rates) if one.note]
    return TariffSheet(
        id=offer.id,
        name=written.name,
        source=written.source,
        complete=not offer.missing,
        status=written.status,
        prepaid=offer.is_prepaid({}),
        missing=tuple(dict.fromkeys(offer.missing)),
        book=_edition(shelf, next(book for book in reversed(shelf.books) if book.digest == offer.digest)),
        rates=rates,
        free_units=written.free_units,
        deemed_kwh=written.deemed_kwh,
        seasons=offer.book.seasons if written.calendar or any(rate.season for rate in rates) else {},
        calendar=offer.clock.calendar,
        demand=written.demand,
        conditions=written.conditions,
        moves=written.moves,
        terms=_terms(offer, rates),
        notes=tuple(dict.fromkeys((*written.notes, *row_notes, *offer.book.notes))),
    )


def list_fees(shelf: Shelf, utility: str, on: dt.date | None = None) -> list[FeeEntry]:
    """Return the fees and deposits of the book in force on a day, or else of the latest."""
    published = _published(shelf, utility, on)
    book = shelf.library.book(published.digest)
    return [_fee_entry(book, code, fee, _edition(shelf, published)) for code, fee in book.fees.items()]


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


def _in_force(shelf: Shelf, utility: str) -> list[BookPublished]:
    """Return the books that win on at least one day, in the order of the last such day."""
    books = shelf.books_of(utility)
    changes = sorted({day for book in books for day in (book.start, book.end)}, reverse=True)
    winners = (shelf.published_on(utility, day) for day in changes if any(b.start <= day < b.end for b in books))
    return list({book.digest: book for book in winners}.values())[::-1]


def _edition(shelf: Shelf, published: BookPublished) -> Edition:
    return Edition(shelf.library.book(published.digest).publication, published.start, published.end, published.shipped)


def _rates(offer: Offer) -> Iterator[RateEntry]:
    for charge in offer.tariff.charges:
        for row in rows_of(charge):
            yield RateEntry(
                kind=charge.kind,
                description=charge.description or DESCRIPTIONS.get(charge.kind, charge.kind.capitalize()),
                source=row.source or charge.source or offer.tariff.source,
                rate=row.rate,
                season=row.season or charge.season,
                during=row.during or charge.during,
                above=row.above,
                up_to=row.up_to,
                when=charge.when,
                case=row.when,
                quantity=charge.quantity or default_quantity(charge.kind, parse_rate(row.rate).per if row.rate else ""),
                of=charge.of,
                allowance=charge.allowance,
            )


def _all_of(whens: list[str]) -> str | None:
    return " and ".join(f"({when})" if len(whens) > 1 and " or " in when else when for when in whens) or None


def _terms(offer: Offer, rates: tuple[RateEntry, ...]) -> dict[str, Term]:
    """Return the terms that the tariff's prices or conditions name."""
    texts = [text for rate in rates for text in (rate.when, rate.case, rate.quantity)]
    texts += [offer.tariff.deemed_kwh, *(condition.when for condition in offer.tariff.conditions)]
    names = {name for text in texts if text for name in formula(text).names}
    names |= {str(parse_rate(rate.rate).figure) for rate in rates if rate.rate}
    if names & {"excess", "exceedances"} or (offer.tariff.demand and offer.tariff.demand.ratchet == "permanent"):
        names.add("nmd_kva")
    return _with_defaults({name: offer.terms[name] for name in sorted(names & offer.terms.keys())}, offer.defaults)


def _with_defaults(terms: Mapping[str, Term], values: Mapping[str, str]) -> dict[str, Term]:
    return {name: replace(term, default=values.get(name)) for name, term in terms.items()}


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
        inputs=_with_defaults(inputs, defaults(inputs)),
        notes=tuple(dict.fromkeys(row.note for row in (fee, *fee.prices) if row.note)),
        book=edition,
    )
