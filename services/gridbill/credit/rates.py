"""The price of paying late, from day to day, through all of a utility's books."""

import datetime as dt
from bisect import bisect_right
from decimal import Decimal
from typing import NamedTuple

from gridbill.tariffs.figures import parse_share
from gridbill.tariffs.policy import CreditPolicy
from gridbill.tariffs.shelf import Shelf

LATE_PAYMENT = "late-payment"


class LateTerms(NamedTuple):
    """One book's yearly rate of interest, whether it has a late-payment fee, and the rest of its policy."""

    interest: Decimal = Decimal(0)
    fines: bool = False
    policy: CreditPolicy = CreditPolicy()


class LateRates:
    """A utility's `LateTerms` by date. A book's stay in force until the next book starts."""

    def __init__(self, shelf: Shelf, utility: str) -> None:
        books = shelf.books_of(utility) if utility in shelf.utilities else []
        self.changes = sorted({date for book in books for date in (book.start, book.end)})
        self._terms = (
            [_terms(shelf, utility, date) for date in (dt.date.min, *self.changes)] if books else [LateTerms()]
        )
        self.fines = any(terms.fines for terms in self._terms)
        self.charges_interest = any(terms.interest for terms in self._terms)

    def on(self, date: dt.date) -> LateTerms:
        """Return the terms of a day."""
        return self._terms[bisect_right(self.changes, date)]


def _terms(shelf: Shelf, utility: str, date: dt.date) -> LateTerms:
    book = shelf.library.book(shelf.nearest(utility, date).digest)
    return LateTerms(parse_share(book.credit.interest or "0%"), LATE_PAYMENT in book.fees, book.credit)
