"""What the entries of tariffs and of fees both show."""

import datetime as dt
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from gridbill.tariffs.model import Term
from gridbill.tariffs.shelf import Shelf
from gridbill_contracts.facts import BookPublished


class Edition(Struct, frozen=True):
    """Which book something comes from. `end` is the first day that it no longer covers."""

    publication: str
    start: dt.date
    end: dt.date
    shipped: bool


def edition_of(shelf: Shelf, published: BookPublished) -> Edition:
    """Describe a book on a shelf."""
    return Edition(shelf.library.book(published.digest).publication, published.start, published.end, published.shipped)


def with_defaults(terms: Mapping[str, Term], values: Mapping[str, str]) -> dict[str, Term]:
    """Return terms with these values as their defaults."""
    return {name: replace(term, default=values.get(name)) for name, term in terms.items()}
