"""What the reporting service can be asked. `gridbill.office.lookups` has a function for each question."""

import datetime as dt

from msgspec import Struct

MOST_ITEMS = 5000


class Listing(Struct, frozen=True, kw_only=True):
    """One page of a list."""

    account: str | None = None
    cursor: str | None = None
    limit: int = 100


class DocumentListing(Listing, frozen=True, kw_only=True):
    """One page of documents."""

    run: str | None = None
    type: str | None = None
    newest_first: bool = False


class Search(Listing, frozen=True, kw_only=True):
    """Accounts that have every word of `text` in their number, name, address or meters."""

    text: str = ""


class Span(Struct, frozen=True, kw_only=True):
    """An account, or every account, from `start` up to but not including `end`."""

    account: str | None = None
    start: dt.date | None = None
    end: dt.date | None = None


class ReportWanted(Span, frozen=True, kw_only=True):
    """A report, or its first rows."""

    name: str
    limit: int | None = None


class Sale(Struct, frozen=True):
    """One prepaid sale."""

    account: str
    reference: str


class Query(Struct, frozen=True):
    """A user's SELECT."""

    text: str
    limit: int
    seconds: float
