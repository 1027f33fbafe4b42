"""Splitting a period wherever a price or VAT changes."""

import datetime as dt
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct

from gridbill.dates import months_between
from gridbill.money import VAT_RATES, vat_rate_on
from gridbill.tariffs.plans import Offer, Plan
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.accounts import Account, Contract


class Stretch(Struct, gc=False):
    """Days with one set of prices."""

    start: dt.date
    end: dt.date
    offer: Offer
    season: str
    plan: Plan
    vat_rate: Decimal
    export_has_vat: bool


class Splitter:
    """Splits periods under one shelf. With `rates_on`, that day's book and VAT hold for every day."""

    def __init__(self, shelf: Shelf, rates_on: dt.date | None) -> None:
        self.shelf = shelf
        self.rates_on = rates_on
        self._changes = {date for book in shelf.books for date in (book.start, book.end)} | dict(VAT_RATES).keys()
        self._under = lru_cache(maxsize=4096)(self._split_under)
        self._find = lru_cache(maxsize=4096)(shelf.find)

    def split(self, account: Account, start: dt.date, end: dt.date) -> list[Stretch]:
        """Return a period's stretches. Raises `Unbillable` where a book, a term or a figure is missing."""
        stretches: list[Stretch] = []
        while start < end:
            contract, until = account.contract_on(start), end
            for later in account.contracts:
                if start < later.start < until:
                    until = later.start
            terms = contract.terms
            for first, last, offer, season, vat_rate in self._under(contract.tariff, start, until):
                plan = offer.plan(terms, season)
                export_has_vat = "vat_number" in terms and any(price.kind == "export" for price in plan.prices)
                before = stretches[-1] if stretches else None
                if before and (before.plan, before.vat_rate, before.export_has_vat) == (plan, vat_rate, export_has_vat):
                    before.end = last
                else:
                    stretches.append(Stretch(first, last, offer, season, plan, vat_rate, export_has_vat))
            start = until
        return stretches

    def offer(self, contract: Contract) -> Offer:
        """Return a contract's tariff from the book nearest to its start, for what does not depend on prices."""
        return self._find(contract.tariff, self.rates_on or contract.start)

    def _split_under(
        self, tariff: str, start: dt.date, end: dt.date
    ) -> list[tuple[dt.date, dt.date, Offer, str, Decimal]]:
        """Cut at every day on which the book, the season or VAT could change."""
        cuts, found = {date for date in (*self._changes, *months_between(start, end)) if start < date < end}, []
        for first, last in pairwise((start, *sorted(cuts), end)):
            offer = self.shelf.offer_on(tariff, self.rates_on or first)
            found.append((first, last, offer, offer.book.season_of(first.month), vat_rate_on(self.rates_on or first)))
        return found
