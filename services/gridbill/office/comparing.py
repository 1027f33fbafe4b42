"""Ranking a utility's tariffs by what one supply's own reads would have cost on each."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal

from msgspec import Struct

from gridbill.dates import DAY
from gridbill.errors import BadInput
from gridbill.office.costing import DeclarationAdvice, NmdAdvice, PowerFactorAdvice, Ranked, Trials
from gridbill.office.qualifying import Excluded
from gridbill.office.whatif import WhatIf
from gridbill.tariffs.plans import Offer
from gridbill.tariffs.shelf import Shelf
from gridbill.vocabulary.supply import plain_terms
from gridbill_contracts.accounts import Account
from gridbill_contracts.facts import MeterLink
from gridbill_contracts.reads import ReadsRecorded

__all__ = [
    "POWER_FACTOR",
    "Comparison",
    "DeclarationAdvice",
    "NmdAdvice",
    "PowerFactorAdvice",
    "Ranked",
    "compare_tariffs",
]

POWER_FACTOR = Decimal("0.99")


class Comparison(Struct, frozen=True):
    """A supply's reads from `start` until `end`, and the tariffs for it, cheapest first."""

    utility: str
    start: dt.date
    end: dt.date
    rates_on: dt.date | None
    kwh: Decimal
    average_kwh: Decimal
    highest_kva: Decimal | None
    load_factor: Decimal | None
    ranked: tuple[Ranked, ...]
    excluded: tuple[Excluded, ...]
    remarks: tuple[str, ...]


def compare_tariffs(
    shelf: Shelf,
    utility: str,
    reads: ReadsRecorded,
    *,
    terms: Mapping[str, str],
    start: dt.date,
    end: dt.date,
    rates_on: dt.date | None = None,
    meters: Sequence[MeterLink] = (),
    current: str | None = None,
    power_factor: Decimal = POWER_FACTOR,
) -> Comparison:
    """Bill the reads on each tariff, as for an account that opens on `start` with no demand history.

    Without `meters`, every meter in the reads counts. Raises `NoBook` for a day that no book covers.
    """
    if end <= start:
        raise BadInput(f"there are no days to compare from {start} until {end}")
    if not Decimal("0.5") <= power_factor <= 1:
        raise BadInput(f"the power factor to correct to is {power_factor}, but must be from 0.5 to 1")
    offers = _offers(shelf, utility, start, end, rates_on)
    if current and (current := shelf.find(current, start).id) not in {offer.id for offer in offers}:
        raise BadInput(f"{current} is not in the {utility} book from {offers[0].book.start}")
    given = {name: text for name, text in plain_terms(terms, utility, shelf).items() if text}
    named = sorted({series.meter for series in reads.series} | {reading.meter for reading in reads.readings})
    account = Account("A1", start, (), end=end, meters=tuple(meters or (MeterLink(meter, start) for meter in named)))
    trials = Trials(WhatIf(shelf, reads, rates_on=rates_on), reads, account, given, power_factor)
    outcomes = [trials.outcome(offer, current=offer.id == current) for offer in offers]
    measures = trials.measures
    return Comparison(
        utility=utility,
        start=trials.gauged[0].start,
        end=trials.gauged[-1].end,
        rates_on=rates_on,
        kwh=trials.kwh,
        average_kwh=round(measures["average_kwh"], 3),
        highest_kva=measures.get("highest_kva"),
        load_factor=round(measures["load_factor"], 3) if "load_factor" in measures else None,
        ranked=tuple(sorted((one for one in outcomes if isinstance(one, Ranked)), key=lambda one: one.total)),
        excluded=tuple(one for one in outcomes if isinstance(one, Excluded)),
        remarks=(*_mixed_classes(offers, outcomes, given), *trials.remarks()),
    )


def _offers(shelf: Shelf, utility: str, start: dt.date, end: dt.date, rates_on: dt.date | None) -> list[Offer]:
    """Return the tariffs on offer on the last day, once it is sure that some book covers every day."""
    ends = sorted(book.end for book in shelf.books_of(utility) if start < book.end < end)
    days = [rates_on] if rates_on else [start, *ends, end - DAY]
    *_, published = (shelf.published_on(utility, day) for day in days)
    codes = shelf.library.book(published.digest).tariffs
    return [shelf.library.offer(published.digest, f"{utility}/{code}") for code in codes]


def _mixed_classes(offers: list[Offer], outcomes: list[Ranked | Excluded], terms: Mapping[str, str]) -> list[str]:
    ranked = (offer for offer, outcome in zip(offers, outcomes, strict=True) if isinstance(outcome, Ranked))
    classes = sorted({name for offer in ranked if (name := offer.defaults.get("customer_class"))})
    if "customer_class" in terms or len(classes) < 2:
        return []
    return [f"Tariffs for {' and '.join(classes)} customers are ranked together. Give the term customer_class."]
