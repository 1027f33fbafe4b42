"""The tariffs on a shelf, listed and one by one."""

import datetime as dt
from collections.abc import Iterator

from msgspec import Struct

from gridbill.tariffs.catalogue.editions import Edition, edition_of, with_defaults
from gridbill.tariffs.figures import parse_rate
from gridbill.tariffs.formula import formula
from gridbill.tariffs.model import Calendar, Condition, DemandRules, Move, Term
from gridbill.tariffs.plans import DESCRIPTIONS, Offer, default_quantity, rows_of
from gridbill.tariffs.shelf import NoBook, Shelf
from gridbill_contracts.documents import Kind
from gridbill_contracts.facts import BookPublished

STATUSES = {
    "open": "open to new customers",
    "closed": "closed to new customers",
    "inactive": "not yet offered",
    "special": "only by agreement or for one named use",
}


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
            editions = tuple(edition_of(shelf, published) for published in held)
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
        book=edition_of(shelf, next(book for book in reversed(shelf.books) if book.digest == offer.digest)),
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


def _in_force(shelf: Shelf, utility: str) -> list[BookPublished]:
    """Return the books that win on at least one day, in the order of the last such day."""
    books = shelf.books_of(utility)
    changes = sorted({day for book in books for day in (book.start, book.end)}, reverse=True)
    winners = (shelf.published_on(utility, day) for day in changes if any(b.start <= day < b.end for b in books))
    return list({book.digest: book for book in winners}.values())[::-1]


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


def _terms(offer: Offer, rates: tuple[RateEntry, ...]) -> dict[str, Term]:
    """Return the terms that the tariff's prices or conditions name."""
    texts = [text for rate in rates for text in (rate.when, rate.case, rate.quantity)]
    texts += [offer.tariff.deemed_kwh, *(condition.when for condition in offer.tariff.conditions)]
    names = {name for text in texts if text for name in formula(text).names}
    names |= {str(parse_rate(rate.rate).figure) for rate in rates if rate.rate}
    if names & {"excess", "exceedances"} or (offer.tariff.demand and offer.tariff.demand.ratchet == "permanent"):
        names.add("nmd_kva")
    return with_defaults({name: offer.terms[name] for name in sorted(names & offer.terms.keys())}, offer.defaults)
