"""Mistakes in the meaning of a book whose keys and types are right."""

from gridbill.dates import FIRST_DATE, LAST_DATE
from gridbill.tariffs.checking.charges import charge_faults
from gridbill.tariffs.checking.clocks import calendar_faults, season_faults
from gridbill.tariffs.checking.declared import term_faults
from gridbill.tariffs.checking.faults import Faults, misspelt_code, outside
from gridbill.tariffs.checking.fees import fee_faults
from gridbill.tariffs.checking.printed import unreadable
from gridbill.tariffs.checking.tariffs import tariff_faults
from gridbill.tariffs.figures import parse_share
from gridbill.tariffs.model import Book, Rules

_LONGEST_NOTICE_MONTHS = 120


def book_faults(book: Book) -> Faults:
    """Check every part of a book."""
    yield from _head_faults(book)
    yield from season_faults(book)
    yield from _rule_faults(book.rules)
    for name in book.terms:
        yield from term_faults(name, book)
    for name, calendar in book.calendars.items():
        yield from calendar_faults(("calendars", name), calendar, book)
    for name, charge in book.charges.items():
        yield from charge_faults(("charges", name), charge, book)
    for code in book.tariffs:
        yield from tariff_faults(code, book)
    for code in book.fees:
        yield from fee_faults(code, book)
    yield from unreadable(("credit", "interest"), book.credit.interest, parse_share)


def _head_faults(book: Book) -> Faults:
    yield from misspelt_code(("utility",), "a utility's id", book.utility)
    for key, date in (("start", book.start), ("end", book.end)):
        if not FIRST_DATE <= date <= LAST_DATE:
            yield (key,), f"{key} must be from {FIRST_DATE} to {LAST_DATE}"
    if book.end <= book.start:
        yield ("end",), f"end is the first day that the book no longer covers, so it must come after {book.start}"
    if not book.tariffs:
        yield ("tariffs",), "a book needs at least one tariff"


def _rule_faults(rules: Rules) -> Faults:
    if not 28 <= rules.block_days <= 31:
        yield ("rules", "block_days"), f"block_days is {rules.block_days}, but a month has 28 to 31 days"
    yield from outside(("rules", "tariff_lock_months"), rules.tariff_lock_months, 0, _LONGEST_NOTICE_MONTHS)
    if nmd := rules.nmd:
        for key in ("notice_months", "months_between_reductions", "rebill_months"):
            yield from outside(("rules", "nmd", key), getattr(nmd, key), 0, _LONGEST_NOTICE_MONTHS)
        yield from outside(("rules", "nmd", "shortest_notice_months"), nmd.shortest_notice_months, 0, nmd.notice_months)
